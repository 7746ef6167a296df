"""/users, /groups and /aliases."""

import pytest

from support import quote
from support.native import ANNA, BERT, CARL, blamed, located, submit, users_of

ANNA_DATA = "sip:anna@data.example.org"


def ids(items):
    return [item["id"] for item in items]


def test_a_user_is_created_replaced_and_removed(lmsd, api):
    entry = {"otherIds": [ANNA_DATA], "sipIdentities": ["sip:+4912345@ims.example.org"],
             "initialLabel": "Radio 42", "msisdn": "+4912345", "sharesWith": {"ids": [BERT]},
             "rights": {"locate": {"groups": ["fire"]}, "history": {"all": True},
                        "configure": {"aliases": ["driver"]}, "label": {"ids": [BERT]},
                        "subscribe": True}}
    created = api.put(f"users/{quote(ANNA)}", entry, expect=201)
    assert created.json() == {"id": ANNA, **entry}
    lmsd.restart(kill=True)
    path = created.headers["Location"]
    assert api.get(path, expect=200).json() == created.json()
    assert api.get(f"users/{ANNA_DATA}", expect=200).json() == created.json()
    api.put(path, created.json(), expect=200)
    assert api.put(path, {"id": "SIP:anna@MC.example.org"}, expect=200).json() == {"id": ANNA}
    api.get(f"users/{ANNA_DATA}", expect=404)
    api.delete(path, expect=204)
    api.get(path, expect=404)
    api.delete(path, expect=404)


def test_the_audit_trail_names_the_members_that_changed(api):
    fire, police = ({"locate": {"groups": [group]}} for group in ("fire", "cops"))
    steps = [({"initialLabel": "R1", "rights": fire}, "created with initialLabel, rights"),
             ({"initialLabel": "R1", "rights": fire}, "unchanged"),
             ({"initialLabel": "R1", "rights": police}, "changed rights"),
             ({"otherIds": [ANNA_DATA], "rights": police, "sharesWith": {}},
              "changed otherIds, initialLabel, sharesWith")]
    for entry, _ in steps:
        api.put(f"users/{ANNA}", entry)
    assert [entry["detail"] for entry in api.items("audit", target=ANNA)] == [
        detail for _, detail in reversed(steps)]


def test_any_of_a_users_ids_finds_the_location(api):
    api.put(f"users/{ANNA}", {"otherIds": [ANNA_DATA]}, expect=201)
    submit(api, located(ANNA_DATA))
    assert api.location(ANNA) == api.location(ANNA_DATA)
    assert api.location(ANNA)["ids"] == [ANNA, ANNA_DATA]


def test_an_id_may_hold_any_character(api):
    awkward = "crew/7 50%?#+ü"
    path = api.put(f"users/{quote(awkward)}", {}, expect=201).headers["Location"]
    assert path == f"/api/v1/users/{quote(awkward)}"
    assert ids(api.items("users", id=awkward)) == [awkward]


def test_users_are_filtered_and_paged(api):
    for user in (CARL, ANNA, BERT):
        api.put(f"users/{user}", {"initialLabel": user[4:8]}, expect=201)
    api.put("groups/fire", {"members": [BERT, CARL]}, expect=201)
    api.put("aliases/driver", {"members": [ANNA]}, expect=201)
    assert ids(api.items("users", limit=2)) == [ANNA, BERT, CARL]
    assert ids(api.items("users", group="fire", limit=1)) == [BERT, CARL]
    assert ids(api.items("users", alias="driver", label="carl")) == [ANNA, CARL]


def test_a_bad_entry_changes_nothing(api):
    anna = api.put(f"users/{ANNA}", {"otherIds": [ANNA_DATA]}, expect=201).json()
    assert blamed(api.put(f"users/{BERT}", {"otherIds": [ANNA_DATA]}), 409).startswith("otherIds")
    for entry, field in (({"id": BERT}, "id"), ({"id": 1}, "id"), ({"msisdn": "none"}, "msisdn"),
                         ({"rights": {"locate": {"ids": [BERT, ""]}}}, "rights.locate.ids[1]")):
        assert blamed(api.put(f"users/{ANNA}", entry)) == field
    assert blamed(api.put("users/" + "x" * 257, {})) == "id"
    assert api.items("users") == [anna]


@pytest.mark.parametrize("kind, other, name", [("groups", "aliases", "group"),
                                               ("aliases", "groups", "alias")])
def test_members_are_replaced_patched_and_followed(lmsd, api, kind, other, name):
    submit(api, located(ANNA), located(BERT), located(CARL))
    created = api.put(f"{kind}/a%2Fb", {"members": [BERT, ANNA]}, expect=201)
    path = created.headers["Location"]
    assert created.json() == {"id": "a/b", "members": [ANNA, BERT]}
    assert api.put(f"{kind}/empty", {"members": []}, expect=201).json()["members"] == []
    patched = api.patch(path, {"add": [CARL], "remove": [ANNA]}, expect=200).json()
    assert patched["members"] == [BERT, CARL]
    assert blamed(api.patch(path, {"add": [ANNA, ""]})) == "add[1]"

    lmsd.restart(kill=True)
    assert api.get(path, expect=200).json() == patched
    assert ids(api.items(kind, limit=1)) == ["a/b", "empty"] and api.items(other) == []
    assert api.items(kind, member=CARL) == [patched] and api.items(kind, member=ANNA) == []
    api.put(path, {"members": [ANNA]}, expect=200)
    assert users_of(api.items("locations", **{name: "a/b"})) == [ANNA]

    api.delete(path, expect=204)
    for method in ("GET", "PATCH", "DELETE"):
        api.request(method, path, {} if method == "PATCH" else None, expect=404)
    assert api.items("locations", **{name: "a/b"}) == []
