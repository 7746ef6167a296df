"""POST /user-imports."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support.native import ANNA, BERT, CARL, client_of
from support.waiting import eventually

RIGHTS = {"locate": {"all": True}, "subscribe": True}
COLUMNS = ["initialLabel", "sipIdentities", "msisdn", "groups"]


def run(api, columns, items, expect=200, **members):
    body = {"columns": columns, "items": items, **members}
    return api.post("user-imports", body, expect=expect).json()


def groups(api):
    return {group["id"]: group["members"] for group in api.items("groups")}


def test_only_the_columns_and_users_named_change(lmsd, api):
    anna = api.put(f"users/{ANNA}", {"otherIds": ["a2"], "sipIdentities": ["sip:r1@ims"],
                                     "initialLabel": "Old", "msisdn": "+1",
                                     "rights": RIGHTS}).json()
    api.put(f"users/{BERT}", {"sipIdentities": ["sip:r2@ims"]})
    api.put("groups/fire", {"members": ["a2", "other"]})
    api.put("groups/rail", {"members": ["a2", "other"]})
    before = api.items("users"), groups(api)
    columns = ["initialLabel", "sipIdentities", "groups"]
    items = [{"id": "a2", "sipIdentities": ["sip:r2@IMS"], "groups": ["fire", "new", "new"]},
             {"id": BERT, "sipIdentities": ["sip:r1@ims"]}, {"id": CARL, "initialLabel": "Zoë"}]
    counts = {"created": 1, "changed": 2, "unchanged": 0, "joined": 1, "left": 1}
    assert run(api, columns, items, dryRun=True) == counts
    assert (api.items("users"), groups(api)) == before

    assert run(api, columns, items) == counts
    assert run(api, columns, items) == {**dict.fromkeys(counts, 0), "unchanged": 3}
    assert run(api, [], [{"id": ANNA}])["left"] == 0
    api.put("users/thief", {"sipIdentities": ["sip:r2@ims"]}, expect=409)
    lmsd.restart()
    del anna["initialLabel"]
    assert api.items("users") == [{**anna, "sipIdentities": ["sip:r2@ims"]}, *items[1:]]
    assert groups(api) == {"fire": ["a2", "other"], "new": [ANNA], "rail": ["other"]}
    assert [entry["targets"] for entry in api.items("audit", target=CARL)] == [[ANNA, BERT, CARL]]


def test_each_bad_row_is_named_and_nothing_changes(api):
    api.put(f"users/{ANNA}", {"sipIdentities": ["sip:r1@ims"]})
    problem = run(api, COLUMNS[1:], [
        {"id": BERT, "sipIdentities": ["sip:r2@ims"], "groups": ["fire"]},
        {"id": "u1", "sipIdentities": ["sip:r1@ims"]},
        {"id": "u2", "sipIdentities": ["sip:r2@ims"]},
        {"id": "sip:bert@MC.example.org"}, {"msisdn": "1"}, {"id": "u5", "msisdn": "none"},
        {"id": "u6", "groups": ["g" * 300]}, {"id": "u7", "initialLabel": "x"}], expect=400)
    assert [fault["param"] for fault in problem["invalidParams"]] == [
        "items[1].sipIdentities", "items[2].sipIdentities", "items[3].id", "items[4].id",
        "items[5].msisdn", "items[6].groups[0]", "items[7].initialLabel"]
    assert (len(api.items("users")), groups(api)) == (1, {})
    problem = run(api, [], [{}] * 150, expect=400)
    assert len(problem["invalidParams"]) == 100 and problem["detail"].startswith("150 of 150")


@pytest.mark.config({"limits": {"http_body_bytes": "16K", "records": 1500}})
def test_limits(api):
    items = [{"id": f"sip:user{n}@mc.example.org"} for n in range(4000)]
    run(api, [], items, expect=413)
    run(client_of(api, "server"), [], items[:1000], expect=413)
    run(api, [], items[:2000], expect=503)
    assert run(api, [], items[:1000])["created"] == 1000


def test_an_import_of_which_a_part_was_seen_is_whole_after_a_kill(lmsd, api):
    ids = [f"sip:radio{number}@mc.example.org" for number in range(20_000)]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(run, api, ["groups"], [{"id": each, "groups": ["fire"]} for each in ids])
        eventually(lambda: api.get(f"users/{ids[0]}", expect=200), timeout=60)
        lmsd.restart(kill=True)
    eventually(lambda: api.get(f"users/{ids[-1]}", expect=200), timeout=60)
    assert api.get("groups/fire").json()["members"] == sorted(ids)
