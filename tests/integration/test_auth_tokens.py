"""API tokens and the audit trail."""

from support.native import ANNA, BERT, blamed, client_of, located, submit, users_of


def test_a_token_is_shown_once_and_holds_until_it_is_revoked(lmsd, api):
    submit(api, located(ANNA), located(BERT))
    response = api.post("tokens", {"role": "user", "user": ANNA, "note": "tablet"}, expect=201)
    made, path = response.json(), response.headers["Location"]
    secret = made.pop("token")
    assert api.get(path, expect=200).json() == made
    assert api.items("tokens") == [made]
    assert blamed(api.post("tokens", {"role": "user"})) == "user"
    assert blamed(api.post("tokens", {"role": "admin", "digest": "0"})) == "digest"

    lmsd.restart(kill=True)
    anna = api.with_token(secret)
    assert users_of(anna.items("locations")) == [ANNA]
    assert not [file for file in lmsd.directory.iterdir() if secret.encode() in file.read_bytes()]

    api.delete(path, expect=204)
    refusal = anna.get("locations", expect=401)
    assert 'error="invalid_token"' in refusal.headers["WWW-Authenticate"]
    api.get(path, expect=404)


def test_the_audit_trail_is_searched_by_actor_target_and_time(api):
    submit(api, located(ANNA), located(BERT))
    anna = client_of(api, "user", ANNA)
    assert users_of(anna.items("locations", id=[ANNA, BERT])) == [ANNA]
    api.with_token("wrong").get("locations", expect=401)

    def found(**query):
        return [(each["action"], each["outcome"], each["targets"])
                for each in api.items("audit", limit=1, **query)]

    refused = ("location.read", "refused", [BERT])
    assert sorted(found(actor=ANNA)) == [("location.read", "ok", [ANNA]), refused]
    assert found(target="SIP:bert@MC.example.org") == [refused]
    assert found(to="2020-01-01") == []
    assert ("authenticate", "refused", []) in found(**{"from": "2020-01-01"})
