"""POST /reports, and reading back through /locations and /history."""

from datetime import datetime, timedelta, timezone

import pytest

from support.native import ANNA, BERT, CARL, blamed, located, submit, users_of

DRIVER = "sip:driver-9@rail.example.org"


def ago(seconds):
    moment = datetime.now(timezone.utc).replace(microsecond=0) - timedelta(seconds=seconds)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.000Z")


def latitudes(locations):
    return [location["position"]["lat"] for location in locations]


def test_every_member_comes_back_even_after_a_crash(lmsd, api):
    when = ago(5)
    sent = {
        "ids": [ANNA], "ue": "urn:uuid:00000000-0000-4000-8000-000000000001", "aliases": [DRIVER],
        "initialLabel": "Radio 0042", "emergency": True, "measuredAt": when, "reportId": "r1",
        "triggers": ["PERIODIC"],
        "position": {"lat": -33.8567844, "lon": -70.2152967, "altitude": -35, "speed": 13.9,
                     "horizontalAccuracy": 9.5, "verticalAccuracy": 5.9, "speedAccuracy": 1,
                     "verticalSpeed": -2, "verticalSpeedAccuracy": 0.5, "bearing": 0,
                     "measuredAt": when},
        "network": {"ecgi": "001010-0000123", "ncgi": "001010-000000123", "mbmsSais": [2],
                    "neighbours": ["001010-00001AB"], "mbsfnArea": 1, "mbsFsas": ["00A0B0"],
                    "interRat": "5G-MBS-to-LTE-MBMS"}}
    [result] = submit(api, sent)
    latest = api.location(ANNA)
    sent["position"]["receivedAt"] = latest["receivedAt"]
    assert latest == {**sent, "seq": result["seq"], "label": "Radio 0042", "flags": [],
                      "receivedAt": latest["receivedAt"]}
    lmsd.restart(kill=True)
    assert api.items("history", id=ANNA) == [latest] == api.items("locations")


def test_one_bad_item_or_value_loses_nothing_else(api):
    items = [located(ANNA), "text", {"ids": 7}, located(BERT, lat="north"), located(BERT, lat=91),
             {"position": {"lat": 1, "lon": 1}},
             {"ids": [BERT], "position": {"lat": 1, "lon": 2, "speed": "fast"}},
             located(CARL, lat="north", emergency=True)]
    results = api.post("reports", {"items": items}, expect=200).json()["results"]
    assert [result["status"] for result in results] == ["ok"] + ["invalid"] * 5 + ["ok"] * 2
    assert results[2]["field"] == results[5]["field"] == "ids"
    assert all("position.lat" in str(result) for result in results[3:5])
    [bert] = api.items("history", id=BERT)
    assert (bert["seq"], bert["flags"]) == (results[6]["seq"], ["bad-value"])
    assert bert["position"]["lon"] == 2 and "speed" not in bert["position"]
    assert api.location(CARL)["emergency"] and "position" not in api.location(CARL)


def test_an_emergency_is_stored_however_it_is_misspelt(api):
    submit(api, located(ANNA, emergency=True, initialLabel=42, ue=7, aliases="driver"),
           located(BERT, emergency="True"), {"ids": [CARL, 5], "emergency": 1},
           {"emergency": True, "position": {"lat": 1, "lon": 2}})
    raised = [emergency["location"] for emergency in api.items("emergencies")]
    assert users_of(raised) == [ANNA, BERT, CARL, "admin"]
    assert all(location["flags"] == ["bad-value"] for location in raised)
    assert latitudes([raised[0], raised[3]]) == [48, 1]


def test_a_batch_is_a_bounded_list(api):
    assert submit(api) == []
    for body in (located(ANNA), {"items": {}}, {"items": [], "more": 1}, {"items": [{}] * 10001}):
        assert blamed(api.post("reports", body)) == "items"


def test_filters(api):
    submit(api, located(ANNA, 48.0, 2.0, initialLabel="Pump 2", aliases=[DRIVER]),
           located(BERT, 48.01, 2.0, emergency=True),
           located(CARL, -17.0, 179.5, measuredAt=ago(3600)))
    api.put("groups/fire", {"members": [BERT, CARL]}, expect=201)
    for query, expected in (
            ("", {ANNA, BERT, CARL}), (f"id={ANNA}&id={CARL}", {ANNA, CARL}), ("id=nobody", set()),
            ("id=SIP:anna@MC.example.org", {ANNA}), ("group=fire", {BERT, CARL}),
            (f"alias={DRIVER}", {ANNA}), ("label=Pump+2", {ANNA}), ("label=pump+2", set()),
            ("label=Pump%202&group=fire", {ANNA, BERT, CARL}), ("emergency=True", {BERT}),
            ("emergency=0&group=fire", {CARL}), ("maxAge=600", {ANNA, BERT}),
            ("maxAge=2h", {ANNA, BERT, CARL}), ("bbox=1,47,3,48.005", {ANNA}),
            ("bbox=179,-20,-179,0", {CARL}), ("near=48,+2&radius=1200", {ANNA, BERT}),
            ("near=48,2&radius=1100", {ANNA})):
        items = api.get("locations?" + query, expect=200).json()["items"]
        assert set(users_of(items)) == expected, query

    nearest = api.items("locations", near="48.02,2", limit=1)
    assert users_of(nearest) == [BERT, ANNA, CARL]
    assert nearest[0]["distance"] == pytest.approx(1112, abs=1)


def test_a_plus_that_nobody_escaped_is_understood(api):
    day = ago(2 * 86400)[:10]
    submit(api, located("tel:+4912345", measuredAt=f"{day}T10:00:00Z"))
    for start, count in (("T11:00:00+01:00", 1), ("T11:00:01+0100", 0), ("+10:00:00", 1),
                         ("+10:00:01", 0), ("+11:00+01:00", 1)):
        page = api.get(f"history?id=tel:+4912345&from={day}{start}", expect=200).json()
        assert len(page["items"]) == count, start


def test_history_is_ordered_by_time_and_bounded(api):
    times = {lat: ago(100 - lat) for lat in (1, 2, 3, 4)}
    submit(api, *(located(ANNA, lat, measuredAt=times[lat]) for lat in (2, 4, 1)),
           located(BERT, 3, measuredAt=times[3], aliases=[DRIVER]))
    api.put("groups/fire", {"members": [ANNA, BERT]}, expect=201)
    assert api.location(ANNA)["position"]["lat"] == 4
    assert latitudes(api.items("history", id=ANNA)) == [4, 2, 1]
    assert latitudes(api.items("history", group="fire", order="ASC")) == [1, 2, 3, 4]
    assert latitudes(api.items("history", alias=DRIVER)) == [3]
    between = {"from": times[2], "to": times[3]}
    assert latitudes(api.items("history", id=[ANNA, BERT], **between)) == [3, 2]


def test_paging_gives_each_item_once(api):
    users = [f"sip:u{number}@mc.example.org" for number in range(1001)]
    submit(api, *map(located, users))
    first = api.get("locations", expect=200).json()
    last = api.get("locations", {"cursor": first["next"], "limit": 10**6}, expect=200).json()
    assert len(first["items"]) == 1000 and "next" not in last
    assert sorted(users_of(first["items"] + last["items"])) == sorted(users)

    submit(api, *(located(ANNA, lat) for lat in range(1, 7)))
    page = api.get("history", {"id": ANNA, "limit": 3}, expect=200).json()
    submit(api, located(ANNA, 7))
    rest = api.get("history", {"id": ANNA, "limit": 3, "cursor": page["next"]}, expect=200).json()
    assert latitudes(page["items"] + rest["items"]) == [6, 5, 4, 3, 2, 1] and "next" not in rest


def test_a_bad_parameter_is_named(api):
    for query, name in (
            ("locations?ids=x", "ids"), ("locations?id=", "id[0]"), ("locations?limit=0", "limit"),
            ("locations?limit=1.5", "limit"), ("locations?limit=1&limit=2", "limit"),
            ("locations?cursor=x", "cursor"), ("locations?emergency=maybe", "emergency"),
            ("locations?maxAge=-1", "maxAge"), ("locations?maxAge=old", "maxAge"),
            ("locations?bbox=1,2,3", "bbox"), ("locations?bbox=1,2,3,4,", "bbox"),
            ("locations?bbox=0,5,1,4", "bbox"), ("locations?near=91,0", "near"),
            ("locations?near=nan,0", "near"), ("locations?radius=5", "radius"),
            ("locations?near=1,1&radius=far", "radius"), ("locations?label=%ff", "label"),
            ("locations?label=" + "x" * 257, "label[0]"), ("history", "id"),
            ("history?id=x&from=noon", "from"), ("history?id=x&order=up", "order"),
            ("history?id=x&from=2026-02-01&to=2026-01-01", "from"),
            ("history?id=x&cursor=x", "cursor"), ("users/x?limit=1", "limit")):
        assert blamed(api.get(query)) == name, query
