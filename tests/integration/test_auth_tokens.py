"""API tokens and the audit trail."""

import pytest
from support.events import EventStream
from support.native import ANNA, BERT, CARL, blamed, client_of, located, submit, users_of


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


def refusals(api, actor):
    return [(each["action"], each["targets"])
            for each in reversed(api.items("audit", actor=actor)) if each["outcome"] == "refused"]


@pytest.fixture
def carl(api):
    """He has every right over Anna. Bert is in "fire", has the alias "driver" and a label."""
    submit(api, located(ANNA, initialLabel="Radio 1"),
           *[located(BERT, initialLabel="Radio 2", aliases=["driver"])] * 2)
    api.put("groups/fire", {"members": [BERT]}, expect=201)
    api.post("labels", {"ids": [BERT], "temporaryLabel": "Pump"}, expect=200)
    rights = dict.fromkeys(["locate", "history", "configure"], {"ids": [ANNA]})
    api.put(f"users/{CARL}", {"rights": {**rights, "subscribe": True}}, expect=201)
    return client_of(api, "user", CARL)


def test_whom_a_list_withholds_of_those_asked_for_is_a_refusal(api, carl):
    for path in "locations", "history":
        assert users_of(carl.items(path, label=["Radio 1", "Nobody's"])) == [ANNA]
    assert users_of(carl.items("locations")) == [ANNA]
    assert carl.items("labels") == []
    assert refusals(api, CARL) == []

    for path in "locations", "history":
        for query in {"group": "fire"}, {"alias": "driver"}, {"label": "Radio 2"}:
            assert carl.items(path, limit=1, **query) == []
    assert carl.items("labels", label="Pump") == []
    actions = ["location.read"] * 3 + ["history.read"] * 3 + ["label.read"]
    assert refusals(api, CARL) == [(action, [BERT]) for action in actions]


def test_members_who_are_passed_over_are_a_refusal(api, carl, callback):
    fire = {"targets": {"groups": ["fire"]}}
    carl.post("requests", fire, expect=200)
    carl.post("requests", {"targets": {"aliases": ["driver"]}}, expect=200)
    carl.post("configurations", {**fire, "normal": {"triggers": [{"type": "logOn"}]}}, expect=201)
    carl.post("subscriptions", {**fire, "callback": callback.url}, expect=201)
    with EventStream(carl, group="fire"):
        assert refusals(api, CARL) == [(action, [BERT]) for action in [
            "location.request", "location.request", "configuration.create", "subscription.create",
            "stream.open"]]
    client_of(api, "user", ANNA).post("configurations", fire, expect=403)
    assert refusals(api, ANNA) == [("configuration.create", [BERT])]
