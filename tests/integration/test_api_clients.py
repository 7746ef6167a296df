"""Configurations, requests and history requests on the native API, with no client in reach."""

import re

from support import SOURCE_DIR, openapi, quote
from support.native import ANNA, BERT, CARL, blamed, client_of, located, submit


def every(seconds, targets=None, **members):
    trigger = {"id": f"P{seconds}", "type": "periodic", "seconds": seconds}
    return {"targets": targets or {"ids": [ANNA]}, "normal": {"triggers": [trigger]}, **members}


def merge(api, user=ANNA, **params):
    return api.get(f"users/{quote(user)}/configuration", params, expect=200).json()


def periods(api, user=ANNA, section="normal"):
    return [each["seconds"] for each in merge(api, user).get(section, {}).get("triggers", [])]


def test_configurations_are_kept_merged_and_cancelled(lmsd, api):
    submit(api, located(ANNA))
    api.put("groups/fire", {"members": [ANNA, BERT]}, expect=201)
    slow = api.post("configurations", every(60, {"groups": ["fire"]}), expect=201)
    fast = api.post("configurations", every(15), expect=201).headers["Location"]
    assert api.get(slow.headers["Location"]).json() == slow.json()
    assert (periods(api), periods(api, BERT), periods(api, CARL)) == ([15], [60], [])
    assert len(api.items("configurations", target=BERT)) == 1

    deliveries = api.get(fast + "/deliveries", expect=200).json()
    assert deliveries["counts"] == {"pending": 1, "acknowledged": 0, "failed": 0}
    assert [each["id"] for each in deliveries["items"]] == [ANNA]
    assert api.items(fast + "/deliveries", state="acknowledged") == []

    api.put(fast, {**api.get(fast).json(), **every(5)}, expect=200)
    lmsd.restart(kill=True)
    assert periods(api) == [5]
    client_of(api, "user", BERT).delete(fast, expect=404)
    api.delete(fast, expect=204)
    assert periods(api) == [60]

    assert blamed(api.delete("configurations")) == "target"
    api.delete("configurations", {"target": ANNA}, expect=204)
    assert (periods(api), periods(api, BERT)) == ([], [60])


def test_a_bad_configuration_names_its_field_and_changes_nothing(api):
    for trigger, field in [({"type": "periodic", "seconds": 0}, "seconds"),
                           ({"type": "hourly"}, "type"),
                           ({"type": "enterCell", "value": "12"}, "value")]:
        body = {"targets": {"all": True}, "normal": {"triggers": [trigger]}}
        assert blamed(api.post("configurations", body)) == f"normal.triggers[0].{field}"
    assert blamed(api.post("configurations", every(5, callback="ftp://127.0.0.1/"))) == "callback"
    client_of(api, "user", BERT).post("configurations", every(5), expect=403)
    assert api.items("configurations") == []


def test_a_secret_is_never_shown(api, callback):
    made = api.post("configurations", every(5, callback=callback.url, secret="x" * 20), expect=201)
    for shown in made, api.get(made.headers["Location"]), api.get("configurations"):
        assert callback.url in shown.text and "x" * 20 not in shown.text


def test_the_document_lists_every_trigger_type():
    source = (SOURCE_DIR / "src/core/clients/reporting_criteria.c").read_text()
    names = re.findall(r'"(\w+)"', re.search(r"trigger_type_names\[] = {(.*?)}", source, re.S)[1])
    trigger = openapi.document()["components"]["schemas"]["Trigger"]
    assert trigger["properties"]["type"]["enum"] == names


def test_the_default_comes_from_the_file(make_lmsd):
    lmsd = make_lmsd({"reporting": {"period": "1m", "emergency_period": 5}})
    api = lmsd.api
    assert (periods(api), periods(api, section="emergency")) == ([60], [5])
    api.delete("configurations/default", expect=409)
    lmsd.reload({"reporting": {"period": "30s", "min_interval": 20}})
    assert periods(api) == [30]
    assert merge(api)["normal"]["minInterval"] == 20
    assert merge(api)["emergency"].get("minInterval", 0) == 0
    assert "whole seconds" in lmsd.reload({"reporting": {"period": "1500ms"}})
    assert periods(api) == [30]
    lmsd.reload({"reporting": None})
    assert merge(api)["configurationIds"] == []


def test_requests_tell_what_became_of_each_target(api):
    submit(api, located(ANNA))

    def ask(client, **members):
        body = {"targets": {"ids": [ANNA]}, **members}
        [result] = client.post("requests", body, expect=200).json()["results"]
        return result["status"], "location" in result

    assert ask(api, maxAge=600) == ("ok", True)
    assert ask(api) == ("unreachable", True)
    assert ask(client_of(api, "user", BERT)) == ("forbidden", False)
    assert blamed(api.post("requests", {"targets": {}})) == "targets"

    made = api.post("history-requests", {"targets": {"ids": [ANNA]}}, expect=201)
    progress = api.get(made.headers["Location"], {"wait": "true"}, expect=200).json()
    assert progress["done"] and progress["transfers"][0]["state"] == "unreachable"
    assert api.items("history-requests") == [progress]
    api.delete("history-requests/none", expect=404)
    api.get("registrations/none", expect=404)
    assert api.items("registrations") == []


def test_a_long_list_of_choices_ends_with_a_whole_name(api):
    body = {"targets": {"all": True}, "normal": {"triggers": [{"type": "hourly"}]}}
    assert api.post("configurations", body, expect=400).json()["detail"].endswith(", and others")


def test_answers_that_take_many_slices_are_whole_and_in_order(api):
    radios = [f"sip:radio{number:04}@mc.example.org" for number in range(600)]
    submit(api, *map(located, radios))
    api.put("groups/fire", {"members": radios}, expect=201)
    asking = {"targets": {"groups": ["fire"]}}
    results = api.post("requests", {**asking, "storedOnly": True}, expect=200).json()["results"]
    assert [(each["id"], each["status"]) for each in results] == [(each, "ok") for each in radios]
    made = [api.post("history-requests", asking, expect=201).json() for _ in range(3)]
    listed = api.items("history-requests", limit=2)
    assert [each["id"] for each in listed] == sorted(each["id"] for each in made)
    for request in made + listed:
        assert [each["id"] for each in request["transfers"]] == radios


def test_too_many_units_are_refused_by_each_kind_of_request(api):
    groups = [f"sip:part{number}@b" for number in range(6)]
    for group in groups:
        api.put(f"groups/{group}", {"members": [f"{at}-{group[4:]}" for at in range(8500)]})
    for path in "requests", "history-requests":
        assert blamed(api.post(path, {"targets": {"groups": groups}})) == "targets"
    assert api.items("history-requests") == []
