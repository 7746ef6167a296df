"""No way to the past shows a report that the caller may not see, or that there is one."""

import time

import pytest
from support.events import EventStream
from support.mcloc import INFORMATION, entries, moment
from support.mcloc import latitudes as latitudes_of_entries
from support.native import ANNA, BERT, CARL, client_of, located, submit

DRIVER = "sip:driver@mc.example.org"
MARKS = {"initialLabel": "E1", "aliases": [DRIVER]}


def latitudes(locations):
    return [location["position"]["lat"] for location in locations]


@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize("limit", [1, 2, 3])
def test_pages_and_cursors_are_the_same_with_hidden_reports_between(api, order, limit):
    api.put(f"users/{CARL}", {"rights": {"history": {"ids": [ANNA]}}}, expect=201)
    desk = client_of(api, "user", CARL)

    def pages():
        query = {"label": "E1", "order": order, "limit": limit}
        found = [desk.get("history", query).json()]
        while cursor := found[-1].get("next"):
            found.append(desk.get("history", {**query, "cursor": cursor}).json())
        return found

    submit(api, *[located(ANNA, i, measuredAt=moment(10 * i - 100), **MARKS) for i in (1, 2, 3)])
    alone = pages()
    assert sum(len(page["items"]) for page in alone) == 3
    submit(api, *[located(BERT, measuredAt=moment(10 * i - 95), **MARKS) for i in range(4)])
    assert pages() == alone


@pytest.fixture
def desk(api):
    """Anna reported from latitudes 1 and 2, joined the desk's group, and reported 3 and 4."""
    fire = {"groups": ["fire"]}
    rights = {"locate": fire, "history": fire, "subscribe": True, "historySinceJoining": True}
    api.put(f"users/{CARL}", {"rights": rights}, expect=201)
    submit(api, located(ANNA, 1, **MARKS), located(ANNA, 2, **MARKS))
    time.sleep(0.002)  # times are in milliseconds
    api.put("groups/fire", {"members": [ANNA]}, expect=201)
    submit(api, located(ANNA, 3, **MARKS), located(ANNA, 4, **MARKS))
    return client_of(api, "user", CARL)


def test_history_and_exports_begin_at_joining(api, desk):
    for who in {"id": ANNA}, {"group": "fire"}, {"alias": DRIVER}, {"label": "E1"}:
        assert latitudes(api.items("history", **who)) == [4, 3, 2, 1]
        for order, expected in ("asc", [3, 4]), ("desc", [4, 3]):
            assert latitudes(desk.items("history", order=order, limit=1, **who)) == expected
            export = desk.get("history", {"order": order, "format": "csv", **who}, expect=200)
            assert len(export.text.splitlines()) == 1 + len(expected)


def test_ts_24283_history_begins_at_joining(desk, callback):
    desk.post(f"{INFORMATION}/requests", {
        "mclocClientID": "urn:uuid:00000000-0000-4000-8000-000000000001", "mcServiceIds": [ANNA],
        "locationNotificationUri": callback.url, "requestLocationHistory": {}}, expect=201)
    assert latitudes_of_entries(entries(callback, 2)) == [4, 3]


def test_a_resumed_stream_and_history_events_begin_at_joining(api, desk):
    with EventStream(desk, last_id=0, type=["location", "history"]) as stream:
        assert latitudes(stream.next()["location"] for _ in range(2)) == [3, 4]
        submit(api, located(ANNA, 5, measuredAt=moment(-60)), located(ANNA, 6))
        assert latitudes([stream.next()["location"]]) == [6]


def test_a_late_emergency_report_from_before_joining_is_still_told(api, desk):
    with EventStream(desk, last_id=0, type=["location", "history"]) as stream:
        alarm = located(ANNA, 5, measuredAt=moment(-60), emergency=True, uploaded=True)
        submit(api, alarm, located(ANNA, 6))
        assert latitudes(stream.next()["location"] for _ in range(3)) == [3, 4, 5]
