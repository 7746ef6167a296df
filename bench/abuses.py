"""What callers do in `stalls`. Past a limit they may be refused."""

import json
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlencode

from bench import consoles, sip_core
from bench.figures import Figure
from bench.harness import Bench, free_port
from bench.lmsd import Lmsd, address_of, user_id
from bench.process import BenchError

GROUP_SIZE = 10_000
PARIS = {"lat": 48.857, "lon": 2.352}
MIB = 1 << 20
AT_A_LIMIT = 409, 413, 429, 503


@dataclass(frozen=True)
class Target:
    bench: Bench
    lmsd: Lmsd
    token: str  # of a dispatcher, who has the role `user` and may locate everyone and subscribe
    units: int

    def ask(self, method: str, path: str, body: object = None, admin: bool = False) -> int:
        """Any other refusal than a limit's means that the row would measure nothing."""
        path = path if path[0] == "/" else f"/api/v1/{path}"
        status, text = self.lmsd.ask(method, path, body, "" if admin else self.token)
        if status >= 300 and status not in AT_A_LIMIT and b"[limits]" not in text:
            raise BenchError(f"{method} {path[:60]}: {text.decode()[:300]}")
        return status

    def post_all(
        self, path: str, bodies: Iterable[object], at_once: int = 16, admin: bool = False
    ) -> None:
        with ThreadPoolExecutor(at_once) as pool:
            list(pool.map(lambda body: self.ask("POST", path, body, admin), bodies))

    def begin_all(
        self, request_line: str, count: int, rest: bytes = b"\r\n"
    ) -> list[socket.socket]:
        return [self.lmsd.begin(request_line, self.token, rest) for _ in range(count)]

    def submit(self, items: Sequence[object]) -> None:
        for first in range(0, len(items), 100):
            self.lmsd.call("POST", "reports", {"items": items[first:first + 100]})

    def load(self, rate: int) -> None:
        self.bench.load(self.lmsd.udp, users=self.units, rate=rate, seconds=2)


def circle(radius: float, lat: float = PARIS["lat"]) -> dict[str, object]:
    return {"geometry": {"type": "Point", "coordinates": [PARIS["lon"], lat]}, "radius": radius}


def dead_callback() -> str:
    return f"http://127.0.0.1:{free_port()}/"


def close_all(connections: Iterable[socket.socket]) -> None:
    for connection in connections:
        connection.close()


def name_a_group_often(target: Target) -> None:
    target.ask("GET", "locations?" + "&".join(["group=large"] * 1000))


def name_many_aliases(target: Target) -> None:
    members = [user_id(number) for number in range(1000)]
    target.lmsd.call("PUT", "aliases/sip:a@b", {"members": members})
    target.ask("POST", "requests", {"targets": {"aliases": ["sip:a@b"] * 10_000}, "timeout": 1})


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


def ask_own_devices(target: Target) -> Iterator[Figure]:
    user, port = "sip:many@mc.example.org", free_port(socket.SOCK_DGRAM)
    radio, subscriber = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    with closing(radio), closing(subscriber):
        radio.connect(address_of(target.lmsd.udp))
        radio.settimeout(10)
        subscriber.bind(("127.0.0.1", port))
        subscriber.settimeout(40)
        wish = {"targets": {"ids": [user_id(1)]}, "events": ["emergency"]}
        target.lmsd.call("POST", "subscriptions", wish | {"callback": f"sip:cad@127.0.0.1:{port}"})
        for device in range(1000):
            radio.send(
                sip_core.from_device(user, f"r{device}", device, sip_core.report("NonEmergency"))
            )
            radio.recv(65536)
        for number in range(70):
            request = f'<Request RequestId="{number}"/>'
            radio.send(sip_core.from_device(user, f"q{number}", 0, request))
        time.sleep(4)
        began = time.monotonic()
        radio.send(sip_core.emergency(user_id(1), "alarm"))
        with suppress(TimeoutError):
            notification, sender = subscriber.recvfrom(65536)
            subscriber.sendto(sip_core.accept(notification), sender)
    yield Figure(
        "  Another's emergency to a SIP subscriber",
        1000 * (time.monotonic() - began),
        "ms",
        at_most=1000,
    )


def redraw_over_all(target: Target) -> Iterator[Figure]:
    target.ask("PUT", "areas/all", circle(1))
    other = target.lmsd.dispatcher("other", {"all": True})
    console = target.lmsd.begin("GET /api/v1/events?withoutCurrent=true", other)
    with consoles.reading([console]) as seen, ThreadPoolExecutor(20) as pool:
        shapes = [circle(1_000_000 if number % 2 else 1) for number in range(20)]
        list(pool.map(partial(target.ask, "PUT", "areas/all"), shapes))
        time.sleep(2)
    yield Figure("  Another's console, cut", seen.cut, at_most=0)


def overlap_areas(count: int, target: Target) -> None:
    target.post_all("areas", (circle(1000 + number / 100) for number in range(count)))
    for lat in PARIS["lat"], PARIS["lat"] + 0.0001, 10:
        target.submit([{"ids": [user_id(0)], "position": PARIS | {"lat": lat}}])


def subscribe_to_many(target: Target) -> None:
    ids = [user_id(number) for number in range(10_000)]
    wish = {"targets": {"ids": ids}, "events": ["emergency"], "callback": dead_callback()}
    target.post_all("subscriptions", [json.dumps(wish).encode()] * 87, at_once=1)


def lose_callbacks(target: Target) -> None:
    target.post_all(
        "subscriptions", [{"targets": {"all": True}, "callback": dead_callback()}] * 100
    )
    target.load(5000)


def open_consoles(target: Target) -> None:
    with consoles.reading(target.begin_all("GET /api/v1/events", 50)):
        time.sleep(1)


def watch(target: Target) -> None:
    with consoles.reading(target.begin_all("GET /api/v1/events?withoutCurrent=true", 50)):
        target.load(7000)


def retrieve_widely(target: Target) -> None:
    place = json.dumps({"geographicArea": {"shape": "POINT", "point": PARIS}})
    query = urlencode({"location-info": place, "range": 1_000_000})
    status, text = target.lmsd.ask("GET", f"/ss-lair/v1/location-retrievals?{query}")
    if status != 200 and b"more than" not in text and status not in AT_A_LIMIT:
        raise BenchError(text.decode())


def move_fences(target: Target) -> None:
    around = {"refUe": {"valTgtUe": {"valUserId": user_id(0)}, "proxRange": 200_000}}
    monitor = {"eventId": "LM_LOCATION_AREA_MONITOR", "locAreaMon": [{"locInfoCri": around}]}
    wish = {
        "subscriberId": "val",
        "eventSubs": [monitor],
        "eventReq": {},
        "notificationDestination": dead_callback(),
    }
    target.ask("POST", "/ss-events/v1/subscriptions", wish, admin=True)
    for lat in 48.8, 43.3, 48.8, 43.3:
        target.submit([{"ids": [user_id(0)], "position": PARIS | {"lat": lat}}])
        time.sleep(0.3)


def import_users(target: Target) -> None:
    items = [
        {"id": user_id(n), "initialLabel": f"Radio {n}", "groups": [f"g{n % 100}"]}
        for n in range(target.units // 2)
    ]
    target.lmsd.call(
        "POST", "user-imports", {"columns": ["initialLabel", "groups"], "items": items}
    )


def erase_many_labels(target: Target) -> None:
    target.submit(
        [{"ids": [user_id(0)], "label": f"L{n}", "position": PARIS} for n in range(20_000)]
    )
    target.lmsd.call("POST", f"users/{user_id(0)}/erase")


ABUSES: dict[str, Callable[[Target], Iterator[Figure] | None]] = {
    "A group of 10,000, named 1,000 times": name_a_group_often,
    "10,000 aliases": name_many_aliases,
    "2,000 labels": name_many_labels,
    "500 calls for a group at once": ask_at_once,
    "100 large answers left unread": leave_answers_unread,
    "65 unfinished bodies": leave_bodies_unfinished,
    "20 JSON bodies of 4 MiB": send_large_bodies,
    "History over 20,000 hidden reports": search_hidden_history,
    "70 Requests for 1,000 silent devices": ask_own_devices,
    "20 redrawings of a circle over all": redraw_over_all,
    "1,000 overlapping areas": partial(overlap_areas, 1000),
    "20,000 overlapping areas": partial(overlap_areas, 20_000),
    "87 large subscriptions": subscribe_to_many,
    "100 subscriptions whose callback is down": lose_callbacks,
    "50 consoles open together": open_consoles,
    "50 consoles watch 7,000 reports a second": watch,
    "A wide SEAL range": retrieve_widely,
    "Moving fences": move_fences,
    "Importing 100,000 users": import_users,
    "Erasing a radio with 20,000 labels": erase_many_labels,
}
