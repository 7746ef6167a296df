"""UE labels (TS 23.280 10.9.3.10)."""

import time
from datetime import datetime

from support import eventually
from support.native import ANNA, BERT, CARL, blamed, located, submit, users_of


def configure(api, **change):
    return api.post("labels", change, expect=200).json()["results"]


def label_of(api, user):
    return api.location(user).get("label")


def test_a_label_is_set_replaced_and_removed_but_history_stays(lmsd, api):
    report = located(ANNA, initialLabel="Radio 42")
    submit(api, report)
    for temporary in ("Pump 1", '消防 "2" <b>\\\U0001f692', None):
        assert configure(api, initialLabel="Radio 42", temporaryLabel=temporary) == [
            {"status": "ok"}]
        assert label_of(api, ANNA) == (temporary or "Radio 42")
        rule = {"initialLabel": "Radio 42", "temporaryLabel": temporary}
        assert api.items("labels") == ([rule] if temporary else [])
        submit(api, report)
    lmsd.restart(kill=True)
    history = api.items("history", id=ANNA, order="asc")
    assert [entry["label"] for entry in history] == [
        "Radio 42", "Pump 1", '消防 "2" <b>\\\U0001f692', "Radio 42"]
    assert {entry["initialLabel"] for entry in history} == {"Radio 42"}
    assert api.items("history", label="Pump 1") == [history[1]]
    assert api.items("labels") == []


def test_the_most_specific_rule_wins(api):
    submit(api, located(ANNA, initialLabel="R"), located(BERT, initialLabel="R"), located(CARL))
    configure(api, initialLabel="R", ids=[ANNA, CARL], temporaryLabel="both")
    configure(api, ids=[ANNA, CARL], temporaryLabel="by ID")
    configure(api, initialLabel="R", temporaryLabel="by label")
    assert [label_of(api, user) for user in (ANNA, BERT, CARL)] == ["both", "by label", "by ID"]
    configure(api, initialLabel="R", ids=[ANNA])
    assert label_of(api, ANNA) == "by ID"
    configure(api, ids=[ANNA, CARL])
    assert [label_of(api, user) for user in (ANNA, CARL)] == ["by label", None]


def test_labels_are_looked_up_both_ways(api):
    api.put(f"users/{ANNA}", {"initialLabel": "Radio 42"}, expect=201)
    submit(api, located(ANNA), located(BERT), located(CARL))
    assert configure(api, ids=[ANNA, BERT], temporaryLabel="Pump") == [
        {"id": ANNA, "status": "ok"}, {"id": BERT, "status": "ok"}]
    configure(api, initialLabel="Radio 7", temporaryLabel="Ladder")
    assert api.items("labels", id=BERT) == [{"id": BERT, "temporaryLabel": "Pump"}]
    assert {rule["id"] for rule in api.items("labels", label="Pump", limit=1)} == {ANNA, BERT}
    assert api.items("labels", label="Radio 7") == api.items("labels", label="Ladder") != []
    assert sorted(users_of(api.items("locations", label="Pump"))) == [ANNA, BERT]
    assert users_of(api.items("locations", label="Radio 42")) == [ANNA]


def test_a_timeout_runs_on_while_the_daemon_is_down(lmsd, api):
    submit(api, *(located(user, initialLabel="R") for user in (ANNA, BERT)))
    before = time.time()
    configure(api, ids=[ANNA], temporaryLabel="long", timeout=3600)
    [rule] = api.items("labels")
    expiry = datetime.fromisoformat(rule["expiresAt"].replace("Z", "+00:00")).timestamp()
    assert before - 0.001 <= expiry - 3600 <= time.time()
    configure(api, ids=[BERT], temporaryLabel="short", timeout=0.3)
    over = time.time() + 0.3
    lmsd.kill()
    eventually(lambda: time.time() > over)
    lmsd.start()
    assert api.items("labels") == [rule]
    assert [label_of(api, user) for user in (ANNA, BERT)] == ["long", "R"]

    configure(api, ids=[ANNA], temporaryLabel="brief", timeout=0.1)
    eventually(lambda: label_of(api, ANNA) == "R")
    assert api.items("labels") == []


def test_each_id_has_its_own_status(make_lmsd):
    api = make_lmsd({"sip": {"unknown_users": "reject"}}).api
    api.put(f"users/{ANNA}", {}, expect=201)
    assert configure(api, ids=[BERT, ANNA], temporaryLabel="Pump") == [
        {"id": BERT, "status": "unknown"}, {"id": ANNA, "status": "ok"}]
    assert [rule["id"] for rule in api.items("labels")] == [ANNA]


def test_a_bad_change_changes_nothing(api):
    good = {"ids": [ANNA], "temporaryLabel": "Pump"}
    configure(api, **good)
    for change, field in (({"ids": []}, "ids"), ({"ids": [ANNA, 1]}, "ids[1]"),
                          ({"temporaryLabel": ""}, "temporaryLabel"), ({"timeout": 0}, "timeout"),
                          ({"temporaryLabel": "é" * 129}, "temporaryLabel"),
                          ({"timeout": "soon"}, "timeout"), ({"label": "x"}, "label")):
        assert blamed(api.post("labels", {**good, **change})) == field
    assert api.items("labels") == [{"id": ANNA, "temporaryLabel": "Pump"}]
