"""Areas, subscriptions and consoles."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench import consoles
from bench.abuses.target import PARIS, Abuse, Target, circle, dead_callback
from bench.figures import Figure
from bench.lmsd import user_id


def redraw_over_all(target: Target) -> Iterator[Figure]:
    target.ask("PUT", "areas/all", circle(1))
    other = target.lmsd.dispatcher("other", {"all": True})
    console = target.lmsd.begin("GET /api/v1/events?withoutCurrent=true", other)
    with consoles.reading([console]) as seen, ThreadPoolExecutor(20) as pool:
        shapes = [circle(1_000_000 if number % 2 else 1) for number in range(20)]
        list(pool.map(partial(target.ask, "PUT", "areas/all"), shapes))
        time.sleep(2)
    yield Figure("  Another's console, cut", seen.cut, at_most=0)


def overlap_areas(count: int, target: Target) -> Iterator[Figure]:
    """An administrator makes them, since a dispatcher may not have so many."""
    shapes = (circle(1000 + number / 100) for number in range(count))
    target.post_all("areas", shapes, admin=True)
    target.submit([{"ids": [user_id(0)], "position": PARIS}])
    steps = [PARIS | {"lat": PARIS["lat"] + number / 1e5} for number in range(100)]
    before = target.lmsd.process.loop_seconds()
    for position in steps:
        target.submit([{"ids": [user_id(0)], "position": position}])
    spent = target.lmsd.process.loop_seconds() - before
    yield Figure(f"  The loop's time for a report inside {count:,}", spent / len(steps) * 1e3, "ms")
    target.submit([{"ids": [user_id(0)], "position": PARIS | {"lat": 10}}])


def subscribe_to_many(target: Target) -> None:
    """The IDs are as many as the limits allow, and nearly as long."""
    ids = [f"sip:{number:0230}@mc.example.org" for number in range(10_000)]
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


def leave_emergencies_open(target: Target) -> None:
    """Subscribers that are down fall behind, and consoles that resume are owed every start."""
    wish = {"targets": {"all": True}, "events": ["emergency"], "callback": dead_callback()}
    target.post_all("subscriptions", [wish] * 10)
    target.submit([{"ids": [user_id(n)], "emergency": True} for n in range(target.units // 4)])
    resuming = b"Last-Event-ID: 1\r\n\r\n"
    with consoles.reading(target.begin_all("GET /api/v1/events?type=emergency", 5, resuming)):
        for _ in range(10):
            target.ask("GET", "emergencies")
        time.sleep(1)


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


ABUSES: dict[str, Abuse] = {
    "20 redrawings of a circle over all": redraw_over_all,
    "1,000 overlapping areas": partial(overlap_areas, 1000),
    "20,000 overlapping areas": partial(overlap_areas, 20_000),
    "87 large subscriptions": subscribe_to_many,
    "100 subscriptions whose callback is down": lose_callbacks,
    "50 consoles open together": open_consoles,
    "50 consoles watch 7,000 reports a second": watch,
    "50,000 open emergencies": leave_emergencies_open,
    "Moving fences": move_fences,
}
