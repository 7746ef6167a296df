"""An OpenID provider's access tokens, and how it is discovered."""

import json

import pytest

from support import eventually
from support.identity import SCOPE, SigningKey, key_set
from support.mcx import register
from support.native import ANNA, BERT, located, submit, users_of


class Site:
    """A provider's two documents."""

    def __init__(self, server):
        self.key = SigningKey()
        self.issuer = server.url + "/"
        self.description = {"issuer": self.issuer, "jwks_uri": server.url + "/keys",
                            "authorization_endpoint": "https://login.example.org/authorize",
                            "token_endpoint": "https://tokens.example.org/token",
                            "scopes_supported": ["openid", "email", "phone"]}
        server.answer = lambda request: (200, {}, {
            "/callback/.well-known/openid-configuration": json.dumps(self.description).encode(),
            "/callback/keys": key_set(self.key)}[request.path])

    def auth(self, **keys):
        return {"auth": {"issuer": self.issuer, "client_id": "console", **keys}}

    def token(self, user=None, **claims):
        return self.key.token(user, **{"iss": self.issuer, "sub": "dora", **claims})


@pytest.fixture
def site(callback):
    return Site(callback)


def test_claims_name_the_user_and_their_groups(make_lmsd, site):
    lmsd = make_lmsd(site.auth(user_claim="email", groups_claim="groups"))
    api = lmsd.api
    submit(api, located(ANNA), located(BERT))
    api.post("grants", {"to": {"groups": ["sip:desks@mc.example.org"]},
                        "rights": {"locate": {"ids": [ANNA]}}}, expect=201)
    desks = "sip:desks@MC.Example.org"

    def caller(**claims):
        return api.with_token(site.token(**{"email": "dora@example.org", "email_verified": True,
                                            "groups": desks, **claims}))

    for claims in ({}, {"groups": [7, "", None, "x" * 999, desks]}, {"groups": [desks] * 256},
                   {"scope": None, "scp": f"a {SCOPE}"}, {"scope": None, "scp": ["a", SCOPE]}):
        assert users_of(caller(**claims).items("locations")) == [ANNA]
    assert caller(groups=None).items("locations") == []
    assert users_of(caller(user=BERT, groups=None).items("locations")) == [BERT]
    caller(scope=None, scp="other").get("locations", expect=403)
    for claims, why in (({"email": None}, "no email"), ({"email": "x" * 999}, "not a valid ID"),
                        ({"email_verified": False}, "not verified"),
                        ({"email_verified": None}, "not verified"),
                        ({"groups": [desks] * 257}, "more than 256"),
                        ({"groups": None, "_claim_names": {"groups": "src1"}}, "left groups out"),
                        ({"scope": None}, "ID token"), ({"typ": "ID"}, "ID token"),
                        ({"at_hash": "x"}, "ID token")):
        assert why in caller(**claims).get("locations", expect=401).json()["detail"]

    lmsd.reload(site.auth(user_claim=None, groups_claim="realm_access.roles"))
    assert users_of(caller(realm_access={"roles": [desks]}).items("locations")) == [ANNA]
    assert api.items("audit?actor=dora")


def test_the_page_learns_of_the_provider_and_may_call_it(make_lmsd, site):
    api = make_lmsd(site.auth()).api
    api.with_token(site.token()).get("locations", expect=200)
    assert api.with_token(None).get("/console/sign-in.json").json() == {
        "clientId": "console", "issuer": site.issuer, "scopes": ["openid", "email", SCOPE],
        "authorizationUrl": "https://login.example.org/authorize",
        "tokenUrl": "https://tokens.example.org/token"}
    assert "connect-src 'self' https://tokens.example.org;" \
        in api.get("/").headers["Content-Security-Policy"]


@pytest.mark.parametrize("member, value, why", [
    ("issuer", "https://other.example.org", "is of the issuer"),
    ("jwks_uri", "/etc/keys", "jwks_uri"),
    ("authorization_endpoint", "javascript:void(0)", "authorization_endpoint"),
    ("token_endpoint", None, "token_endpoint")])
def test_a_bad_description_is_logged_and_read_again(make_lmsd, site, member, value, why):
    good, site.description = site.description, {**site.description, member: value}
    lmsd = make_lmsd(site.auth(jwks_refresh="1s"))
    caller = lmsd.api.with_token(site.token())
    caller.get("locations", expect=503)
    lmsd.wait_for_log(f"OpenID configuration could not be read: .*{why}")
    assert lmsd.api.get("/console/sign-in.json").json() == {"clientId": "console"}
    site.description = good
    eventually(lambda: caller.get("locations").status == 200)


def test_keys_that_are_configured_need_no_discovery(make_lmsd, site, callback):
    callback.answer = 500
    lmsd = make_lmsd(site.auth(jwks="jwks.json"), start=False)
    (lmsd.directory / "jwks.json").write_bytes(key_set(site.key))
    lmsd.start().api.with_token(site.token()).get("locations", expect=200)


def test_registrations_are_checked_only_with_keys_that_are_configured(make_lmsd, make_ua, site):
    lmsd = make_lmsd(site.auth())
    radio, foreign = make_ua(daemon=lmsd), SigningKey().token(ANNA)
    register(radio, token=foreign)
    lmsd.reload(site.auth(jwks=site.description["jwks_uri"]))
    register(radio, token=foreign, expect=403)
    register(radio, token=site.token(ANNA))


def test_an_issuer_alone_is_not_discovered(make_lmsd, site, callback):
    api = make_lmsd(site.auth(client_id=None)).api
    api.with_token(site.token(ANNA)).get("locations", expect=401)
    assert api.get("/console/sign-in.json").json() == {} and callback.requests == []


@pytest.mark.parametrize("keys, why", [
    ({"issuer": None}, "is needed with client_id"),
    ({"issuer": "http://192.0.2.1"}, "must be https"),
    ({"issuer": "idms"}, "must begin with"), ({"scope": ""}, "needs an audience or a scope")])
def test_bad_settings_are_refused(make_lmsd, site, keys, why):
    result = make_lmsd(site.auth(**keys), start=False).run("--check")
    assert result.returncode != 0 and why in result.stderr and "issuer" in result.stderr
