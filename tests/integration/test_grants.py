"""Grants, scopes and single targets of rights, through the API and lmsctl."""

from datetime import datetime, timedelta, timezone

import pytest

from support.ctl import Ctl
from support.events import EventStream
from support.native import ANNA, BERT, CARL, blamed, client_of, located, submit, users_of
from support.waiting import TIMEOUT

DESKS, FIRE = {"groups": ["desks"]}, {"groups": ["fire"]}
GRANT = {"to": DESKS, "rights": {"locate": FIRE}}


@pytest.fixture
def ctl(lmsd, cleanup):
    lmsd.api.put("groups/desks", {"members": [CARL]})
    lmsd.api.put("groups/fire", {"members": [ANNA]})
    return Ctl(lmsd, cleanup)


def notes_of(ctl, *arguments):
    """What a command that succeeds prints on standard error."""
    process = ctl.start(*arguments)
    notes = process.communicate(timeout=TIMEOUT)[1]
    assert process.returncode == 0, notes
    return notes.splitlines()


def test_a_grant_follows_membership_and_outlasts_a_restart(ctl, api, lmsd):
    submit(api, located(ANNA), located(BERT))
    desk = client_of(api, "user", CARL)
    made = api.post("grants", GRANT, expect=201)
    assert made.headers["Location"].endswith("/grants/" + made.json()["id"])
    lmsd.restart()
    desk = api.with_token(desk.token)
    assert users_of(desk.items("locations")) == [ANNA]
    api.put("groups/fire", {"members": [BERT]})
    assert users_of(desk.items("locations")) == [BERT]
    api.put("groups/desks", {"members": []})
    assert desk.items("locations") == []


def test_what_was_read_can_be_put_back(api):
    made = api.put("grants/aid", GRANT, expect=201).json()
    assert made["warnings"] == ["there is no group fire"]
    assert api.put("grants/aid", made, expect=200).json() == made


@pytest.mark.parametrize("change, field", [
    ({"to": {}}, "to"),
    ({"rights": {"acknowledge": {}}}, "rights"),
    ({"rights": {"fly": FIRE}}, "rights.fly"),
    ({"expiresAt": "2020-01-01T00:00Z"}, "expiresAt")])
def test_a_bad_grant_changes_nothing(api, change, field):
    before = api.put("grants/aid", GRANT, expect=201).json()
    assert blamed(api.put("grants/aid", {**GRANT, **change})) == field
    assert api.items("grants") == [before]


def test_lmsctl_makes_changes_and_ends_grants(ctl, api):
    made = ctl.json("grant", "create", "--grantee", "group:desks", "--may-locate", "group:fire",
                    "--may-acknowledge", "none", "--expires", "8h")
    left = datetime.fromisoformat(made["expiresAt"]) - datetime.now(timezone.utc)
    assert round(left / timedelta(hours=1)) == 8
    assert made["rights"] == {"locate": FIRE, "acknowledge": {}}
    id = made["id"]
    assert ["rights.acknowledge", "none"] in map(str.split, ctl("grant", "show", id).splitlines())
    assert ctl("grants").splitlines()[1].split()[:4] == [id, "group:desks", "locate", "group:fire"]
    assert ctl.items("grants", "--user", CARL) == ctl.items("grants", "--claim", "desks") == [made]
    assert ctl.items("grants", "--user", ANNA) == []

    changed = ctl.json("grant", "set", id, "--expires", "2099-01-01T00:00Z",
                       "--may-acknowledge", "default")
    assert changed == {**made, **GRANT, "expiresAt": "2099-01-01T00:00:00.000Z"}
    assert "expiresAt" not in ctl.json("grant", "set", id, "--expires", "")
    assert ctl.json("grant", "allow", id, "--grantee", BERT)["to"] == {**DESKS, "ids": [BERT]}
    assert ctl.json("grant", "disallow", id, "--grantee", "group:desks")["to"] == {"ids": [BERT]}
    ctl("grant", "remove", id)
    assert api.items("grants") == []


@pytest.mark.parametrize("noun, id", [("user", CARL), ("grant", "aid")])
def test_lmsctl_adds_and_removes_single_targets(ctl, api, noun, id):
    def rights(verb, *options):
        return ctl.json(noun, verb, id, *options)["rights"]

    api.put("grants/aid", GRANT)
    api.put(f"users/{CARL}", {"rights": GRANT["rights"]})
    respelled = BERT.replace("mc.example", "MC.example")
    both = {**FIRE, "ids": [BERT]}
    assert rights("allow", "--may-locate", BERT) == {"locate": both}
    assert rights("allow", "--may-locate", respelled) == {"locate": both}
    assert rights("disallow", "--may-acknowledge", respelled) == {
        "locate": both, "acknowledge": FIRE}

    assert "group:rail is not named" in ctl(
        noun, "disallow", id, "--may-locate", BERT, "--may-acknowledge", "group:rail", code=5)
    assert "name a target" in ctl(noun, "disallow", id, code=2)
    assert "name a target" in ctl(noun, "disallow", id, "--may-locate", "", code=2)
    assert rights("allow", "--may-history", "all") == {
        "locate": both, "acknowledge": FIRE, "history": {"all": True}}
    assert "history" not in rights("disallow", "--may-history", "all")
    assert rights("set", "--may-locate", ANNA)["locate"] == {"ids": [ANNA]}
    ctl(noun, "allow", "nobody", "--may-locate", "all", code=5)


def test_lmsctl_shows_where_each_right_comes_from(ctl):
    assert ctl.items("user", "rights", CARL) == []
    ctl("user", "set", CARL, "--may-locate", BERT, "--may-acknowledge", "none")
    ctl("grant", "set", "own", "--grantee", "group:desks", "--may-history", "group:fire",
        "--history-since-joining", "yes")
    ctl("grant", "set", "aid", "--grantee", "group:claimed", "--may-locate", "all")
    held = [{"right": "locate", "over": {"ids": [BERT]}, "entry": CARL},
            {"right": "history", "over": FIRE, "sinceJoining": True, "grant": "own"}]
    assert ctl.items("user", "rights", CARL) == held
    locate, acknowledge = ({"right": right, "over": {"all": True}, "grant": "aid"}
                           for right in ("locate", "acknowledge"))
    assert ctl.items("user", "rights", CARL, "--claim", "claimed") == [
        held[0], locate, held[1], acknowledge]


@pytest.mark.parametrize("command, option", [
    (("user", "set", CARL), "--may-locate"),
    (("grant", "set", "aid", "--grantee", "group:desks"), "--may-locate"),
    (("token", "create", "--json", "--role", "server", "--action", "report"), "--scope")])
def test_lmsctl_warns_of_what_does_not_exist(ctl, command, option):
    assert notes_of(ctl, *command, option, "group:fire") == []
    assert notes_of(ctl, *command, option, "group:frie", option, "alias:fire") == [
        "lmsctl: warning: there is no group frie", "lmsctl: warning: there is no alias fire"]


@pytest.mark.parametrize("command, option", [
    (("user", "set", CARL), "--may-locate"),
    (("grant", "set", "aid", "--grantee", "group:desks"), "--may-locate"),
    (("grant", "set", "aid", "--may-locate", "all"), "--grantee"),
    (("token", "create", "--json", "--role", "server", "--action", "report"), "--scope")])
def test_lmsctl_warns_of_a_group_that_is_named_as_a_user(ctl, command, option):
    assert notes_of(ctl, *command, option, ANNA) == []
    assert notes_of(ctl, *command, option, "fire") == [
        "lmsctl: warning: fire is taken as a user; for the group, write group:fire"]


def test_the_audit_trail_says_what_a_grant_and_a_scope_gave(ctl, api):
    ctl("grant", "set", "aid", "--grantee", "group:desks", "--may-locate", "group:fire",
        "--expires", "2999-01-01T00:00Z")
    ctl("token", "create", "--role", "server", "--scope", "group:fire", "--action", "report")
    details = {entry["action"]: entry.get("detail") for entry in api.items("audit")}
    assert '"locate":{"groups":["fire"]}' in details["grant.put"]
    assert "2999-01-01" in details["grant.put"]
    assert '{"targets":{"groups":["fire"]},"actions":["report"]}' in details["token.create"]


def test_a_subscription_wholly_outside_its_scope_is_refused(ctl, api, callback):
    api.put("groups/mixed", {"members": [ANNA, CARL]}, expect=201)
    api.put("groups/police", {"members": [CARL]}, expect=201)
    api.put("groups/empty", {"members": []}, expect=201)
    scope = {"targets": {"ids": [ANNA], "groups": ["empty"]}, "actions": ["subscribe"]}
    server = api.with_token(api.post("tokens", {"role": "server", "scope": scope}).json()["token"])
    for targets, status in [({"groups": ["police"]}, 403), ({"ids": [CARL]}, 403),
                            ({"groups": ["mixed"]}, 201), ({"groups": ["empty"]}, 201),
                            ({"ids": [CARL, ANNA]}, 201), ({"all": True}, 201)]:
        server.post("subscriptions", {"targets": targets, "callback": callback.url}, expect=status)


def test_a_scoped_token_hears_that_its_own_covert_area_is_deleted(ctl, api):
    scope = {"targets": FIRE, "actions": ["subscribe"]}
    server = api.with_token(api.post("tokens", {"role": "server", "scope": scope}).json()["token"])
    circle = {"geometry": {"type": "Point", "coordinates": [10, 10]}, "radius": 100}
    server.put("areas/covert", {**circle, "sharedWith": DESKS}, expect=201)
    server.put("areas/open", circle, expect=201)
    with EventStream(server, type=["area"]) as stream:
        for area in "covert", "open":
            server.delete(f"areas/{area}", expect=204)
        assert stream.next()["areaId"] == "covert"


def test_a_forbidden_location_request_names_the_right(api):
    answer = client_of(api, "user", BERT).post("requests", {"targets": {"ids": [ANNA]}}).json()
    assert answer["results"] == [
        {"id": ANNA, "status": "forbidden", "cause": "this needs the right locate over them"}]


def test_lmsctl_says_that_only_a_sign_in_can_claim_an_unknown_grantee(ctl):
    [note] = notes_of(ctl, "grant", "create", "--grantee", "group:night", "--may-locate", "all")
    assert "night" in note and "sign-in" in note


def test_lmsctl_makes_scoped_tokens(ctl):
    made = ctl.json("token", "create", "--role", "server", "--scope", "group:fire",
                    "--action", "report", "--action", "locate")
    assert made["scope"] == {"targets": FIRE, "actions": ["report", "locate"]}
    assert "group:fire  report, locate" in ctl("tokens")


@pytest.mark.parametrize("line, complaint", [
    ("token create --role server --scope all", "--action: "),
    ("token create --role server --action report", "--scope: "),
    ("token create --role server --scope all --action fly", "--action: "),
    ("token create --role auditor --scope all --action report", "only for the role server"),
    ("grant set aid --may-locate all", "no grant aid, or it has expired"),
    ("grant set aid --grantee all", "at least one right"),
    ("grant set aid --grantee all --may-locate all --expires 2020-01-01T00:00Z", "--expires: ")])
def test_lmsctl_names_what_is_wrong_with_a_grant_or_a_scope(ctl, api, line, complaint):
    assert complaint in ctl(*line.split(), code=2)
    assert api.items("tokens") == api.items("grants") == []


def test_lmsctl_shares_an_area_and_keeps_that_when_it_is_redrawn(ctl):
    ctl("area", "set", "cordon", "--centre", "48,2", "--radius", "300",
        "--shared-with", "group:desks", "--editor", BERT)
    area = ctl.json("area", "set", "cordon", "--radius", "400")
    assert (area["sharedWith"], area["editors"]) == (DESKS, {"ids": [BERT]})
    assert ctl.json("area", "set", "cordon", "--shared-with", "all")["sharedWith"] == {"all": True}
