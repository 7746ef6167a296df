"""Queries and bodies over HTTP."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.parse import urlencode

from bench.abuses.target import AT_A_LIMIT, MIB, PARIS, Abuse, Target, close_all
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


ABUSES: dict[str, Abuse] = {
    "A group of 10,000, named 1,000 times": name_a_group_often,
    "2,000 labels": name_many_labels,
    "500 calls for a group at once": ask_at_once,
    "100 large answers left unread": leave_answers_unread,
    "65 unfinished bodies": leave_bodies_unfinished,
    "20 JSON bodies of 4 MiB": send_large_bodies,
    "History over 20,000 hidden reports": search_hidden_history,
    "A wide SEAL range": retrieve_widely,
}
