"""Queries and bodies over HTTP."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.parse import urlencode

from bench.abuses.target import AT_A_LIMIT, MIB, PARIS, Abuse, Target, close_all, dead_callback
from bench.figures import Figure
from bench.lmsd import user_id
from bench.process import BenchError


def name_a_group_often(target: Target) -> None:
    target.ask("GET", "locations?" + "&".join(["group=large"] * 1000))


def name_many_labels(target: Target) -> None:
    target.ask("GET", "locations?" + "&".join(f"label=L{number}" for number in range(2000)))


def ask_at_once(target: Target) -> None:
    connections = target.begin_all("GET /api/v1/locations?group=large&limit=10", 500)
    for connection in connections:
        connection.recv(1)
    close_all(connections)


def leave_answers_unread(target: Target) -> None:
    connections = target.begin_all("GET /api/v1/locations?limit=10000", 100)
    time.sleep(4)
    close_all(connections)


def leave_bodies_unfinished(target: Target) -> Iterator[Figure]:
    other = target.lmsd.dispatcher("radio", {})
    # The smaller ones take up whatever room the large ones leave.
    sizes = [4 * MIB] * 65 + [1 << power for power in range(21, 4, -1) for _ in range(2)]
    with ExitStack() as held:
        for size in sizes:
            start = b"Content-Length: %d\r\n\r\n%s" % (size, b" " * (size - 1))
            time.sleep(0.01)
            with suppress(ConnectionError):
                held.enter_context(target.lmsd.begin("POST /api/v1/reports", target.token, start))
        time.sleep(1)
        alarm = {"items": [{"ids": ["sip:radio@mc.example.org"], "emergency": True}]}
        status, _ = target.lmsd.ask("POST", "/api/v1/reports", alarm, other)
    yield Figure("  Another's emergency over HTTP, refused", int(status != 200), at_most=0)


def send_large_bodies(target: Target) -> None:
    body = b'{"items": [{"x": [%s0]}]}' % (b"{}," * (4 * MIB // 3 - 20))

    def send(_: int) -> None:
        with suppress(ConnectionError):
            target.lmsd.ask("POST", "/api/v1/reports", body, target.token)

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(send, range(20)))


def search_hidden_history(target: Target) -> Iterator[Figure]:
    item = {"ids": ["sip:hidden@mc.example.org"], "label": "Hidden", "position": PARIS}
    target.submit([item] * 20_000)
    token, began = target.lmsd.dispatcher("stranger", {"ids": [user_id(0)]}), time.monotonic()
    with target.lmsd.begin("GET /api/v1/history?label=Hidden&limit=1", token) as connection:
        connection.settimeout(20)
        with suppress(TimeoutError):
            connection.recv(1)
    yield Figure("  Until the answer", time.monotonic() - began, "s", at_most=5)


def retrieve_widely(target: Target) -> None:
    place = json.dumps({"geographicArea": {"shape": "POINT", "point": PARIS}})
    query = urlencode({"location-info": place, "range": 1_000_000})
    status, text = target.lmsd.ask("GET", f"/ss-lair/v1/location-retrievals?{query}")
    if status != 200 and b"more than" not in text and status not in AT_A_LIMIT:
        raise BenchError(text.decode())


def list_by_distance(target: Target) -> None:
    for query in "limit=10000", "limit=10&maxAge=0", "group=large", "format=csv&limit=30000":
        target.ask("GET", f"locations?near={PARIS['lat']},{PARIS['lon']}&{query}")


def filter_out_everyone(target: Target) -> None:
    for query in "maxAge=0", "bbox=-180,-90,180,90&maxAge=0":
        target.ask("GET", f"locations?{query}")


def read_long_history(target: Target) -> None:
    target.ask("GET", "history?group=large&limit=10000", admin=True)


def post_many_reports(target: Target) -> None:
    items = [{"ids": [user_id(number)], "position": PARIS} for number in range(10_000)]
    target.ask("POST", "reports", {"items": items}, admin=True)


def send_many_members(target: Target) -> None:
    body = {f"member{number}": "" for number in range(200_000)}
    target.ask("POST", "/lms-reporting/v1/locationreports", {**body, "reportType": "emergency"})


def send_unknown_members(target: Target) -> None:
    body = {f"member{number}": "" for number in range(200_000)}
    for path in ("/lms-information/v1/requests", "/lms-information/v1/configrequest",
                 "/ss-events/v1/subscriptions"):
        target.lmsd.ask("POST", path, body, "")  # each is refused for what it lacks


def read_a_long_group(target: Target) -> None:
    target.lmsd.call("PUT", "groups/sip:long@b", {"members": []})
    for first in range(0, 100_000, 1000):
        members = [f"sip:{number}@b" for number in range(first, first + 1000)]
        target.lmsd.call("PATCH", "groups/sip:long@b", {"add": members})
    for method in "GET", "DELETE":
        target.ask(method, "groups/sip:long@b", admin=True)


def subscribe_at_length(target: Target) -> None:
    ids = [f"sip:{number:0230}@mc.example.org" for number in range(10_000)]
    target.ask("POST", "subscriptions", {"targets": {"ids": ids}, "callback": dead_callback()})


def monitor_a_wide_area(target: Target) -> None:
    area = {"shape": "POINT_UNCERTAINTY_CIRCLE", "point": PARIS, "uncertainty": 1_000_000}
    event = {"eventId": "LM_LOCATION_AREA_MONITOR",
             "locAreaMon": [{"locInfoCri": {"geoArea": area}}]}
    target.ask("POST", "/ss-events/v1/subscriptions", {
        "subscriberId": "val", "notificationDestination": dead_callback(), "eventSubs": [event],
        "eventReq": {"immRep": True, "notifMethod": "ONE_TIME"}}, admin=True)


ABUSES: dict[str, Abuse] = {
    "A group of 10,000, named 1,000 times": name_a_group_often,
    "2,000 labels": name_many_labels,
    "500 calls for a group at once": ask_at_once,
    "100 large answers left unread": leave_answers_unread,
    "65 unfinished bodies": leave_bodies_unfinished,
    "20 JSON bodies of 4 MiB": send_large_bodies,
    "History over 20,000 hidden reports": search_hidden_history,
    "A wide SEAL range": retrieve_widely,
    "Long and filtered lists by distance": list_by_distance,
    "A filter that nobody passes": filter_out_everyone,
    "A page of 10,000 from history": read_long_history,
    "10,000 reports in one body": post_many_reports,
    "A TS 24.283 body of 200,000 members": send_many_members,
    "Requests with 200,000 unknown members": send_unknown_members,
    "Filling, reading and removing a group of 100,000": read_a_long_group,
    "A subscription of 2.5 MB": subscribe_at_length,
    "Who is in a wide SEAL area": monitor_a_wide_area,
}
