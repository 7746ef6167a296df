"""Notifications at 10,000 reports a second: to one subscriber of all, then to 100 of a part each"""

import time
from collections.abc import Callable, Iterator

from bench.figures import Figure
from bench.harness import Bench, Result, final_result, free_port
from bench.lmsd import Lmsd, user_id

RATE = 10_000
SUBSCRIBERS = 100

Subscribe = Callable[[Lmsd, str], None]


def measure(bench: Bench, subscribe: Subscribe) -> tuple[Result, Result]:
    """What the load saw, and what the sink had got a second after it."""
    port = free_port()
    with bench.background("sink", port=port) as sink, bench.lmsd() as lmsd:
        subscribe(lmsd, f"http://127.0.0.1:{port}/")
        load = bench.load(lmsd.udp, rate=RATE)
        time.sleep(1)
    return load, final_result(sink)


def figures(name: str, load: Result, sink: Result, most_behind: float | None) -> Iterator[Figure]:
    acknowledgement, notification = load["latencyMs"]["p99"], sink["latencyMs"]["p99"]
    yield Figure(f"{name}: acknowledged", load["acknowledged"], at_least=load["sent"])
    yield Figure("  Not notified", load["acknowledged"] - sink["locations"], at_most=0)
    yield Figure("  Requests to callbacks", sink["requests"])
    yield Figure("  Acknowledgement, p99", float(acknowledgement), "ms")
    yield Figure("  Notification, p99", float(notification), "ms")
    yield Figure("  The difference", notification - acknowledgement, "ms", at_most=most_behind)


def run(bench: Bench) -> Iterator[Figure]:
    def one(lmsd: Lmsd, callback: str) -> None:
        lmsd.call("POST", "subscriptions", {"targets": {"all": True}, "callback": callback})

    def many(lmsd: Lmsd, callback: str) -> None:
        """Neighbours in the load's order go to different subscribers, so batches are smallest."""
        for first in range(SUBSCRIBERS):
            ids = [user_id(n) for n in range(first, bench.users, SUBSCRIBERS)]
            lmsd.call("POST", "subscriptions", {"targets": {"ids": ids}, "callback": callback})

    yield from figures("One subscriber", *measure(bench, one), most_behind=10)
    yield from figures(f"{SUBSCRIBERS} subscribers", *measure(bench, many), most_behind=None)
