"""A national day: 400,000 radios behind an IMS core, 1,000 areas, a subscriber, 200 consoles"""

import random
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from bench import consoles, sip_core
from bench.figures import Figure
from bench.harness import Bench, final_result, free_port
from bench.lmsd import Lmsd, user_id
from bench.probe import MOST_EMERGENCIES, probe_id, probing
from bench.scenarios.areas import draw_areas

CONSOLES = 200
AREAS = 1_000
RATE, AIM = 20_000, 40_000
QUERY_INTERVAL = 0.02
REPORTING = "[reporting]\nperiod = 30s\nemergency_period = 5s\nvelocity = yes\n"
SHOWN = "  Reports shown on the other consoles"
LOOP_TIME = "  The loop's time for a report"

# Lets each dispatcher locate the groups in one of the lists, and subscribe. Returns their tokens.
Authorise = Callable[[Lmsd, list[list[str]]], list[str]]


def by_entries(lmsd: Lmsd, groups: list[list[str]]) -> list[str]:
    return [lmsd.dispatcher(f"desk{n}", {"groups": names}) for n, names in enumerate(groups)]


def staff_desks(lmsd: Lmsd, radios: int, authorise: Authorise) -> list[str]:
    """Each dispatcher may see one group. Neighbours in the load's order are in different ones."""
    lmsd.call("PUT", "groups/probes", {"members": list(map(probe_id, range(MOST_EMERGENCIES)))})
    for desk in range(CONSOLES):
        members = [user_id(number) for number in range(desk, radios, CONSOLES)]
        lmsd.call("PUT", f"groups/area{desk}", {"members": members})
    groups = [[f"area{desk}"] + ["probes"] * (desk == 0) for desk in range(CONSOLES)]
    return authorise(lmsd, groups)


def query(lmsd: Lmsd, tokens: list[str], radios: int, over: threading.Event) -> list[int]:
    """Dispatchers ask in turn for a unit, its history, a page of their group and their alarms."""
    dice = random.Random(1)
    statuses: list[int] = []
    while not over.wait(QUERY_INTERVAL):
        number = dice.randrange(radios)
        unit, desk = user_id(number), number % CONSOLES
        paths = (
            f"locations?id={unit}",
            f"history?id={unit}",
            f"locations?group=area{desk}",
            "emergencies?",
        )
        path = f"/api/v1/{paths[len(statuses) % len(paths)]}&limit=100".replace("?&", "?")
        statuses.append(lmsd.ask("GET", path, token=tokens[desk])[0])
    return statuses


def day(
    bench: Bench, radios: int, rate: int, authorise: Authorise = by_entries
) -> Iterator[Figure]:
    port, over, held = free_port(), threading.Event(), rate == RATE
    with bench.background("sink", port=port) as sink, bench.lmsd(None, REPORTING) as lmsd:
        sip_core.register(lmsd, radios)
        bench.load(lmsd.tcp, users=radios, count=radios, seconds=300, relayed=True)
        draw_areas(lmsd, AREAS)
        tokens = staff_desks(lmsd, radios, authorise)
        callback = f"http://127.0.0.1:{port}/"
        lmsd.call(
            "POST",
            "subscriptions",
            {"targets": {"all": True}, "callback": callback, "withoutCurrent": True},
        )
        first, *others = (lmsd.begin("GET /api/v1/events?withoutCurrent=true", t) for t in tokens)
        with consoles.reading(others) as seen, probing(
            lmsd, first
        ) as probe, ThreadPoolExecutor() as pool:
            queries = pool.submit(query, lmsd, tokens, radios, over)
            began, used = time.monotonic(), lmsd.process.loop_seconds()
            try:
                load = bench.load(
                    lmsd.tcp, users=radios, rate=rate, seconds=2 * bench.seconds, relayed=True
                )
            finally:
                over.set()
            used = lmsd.process.loop_seconds() - used
            busy = used / (time.monotonic() - began)
        first.close()
        time.sleep(1)  # for the last notifications
        memory = lmsd.process.peak_memory_bytes()

    def target(value: float) -> float | None:
        return value if held else None

    stored, shown = load["acknowledged"], load["acknowledged"] * (CONSOLES - 1) // CONSOLES
    yield Figure(f"Offered {rate:,}: stored", load["rate"], "/s", target(0.99 * rate))
    yield Figure("  Size of a report", load["messageBytes"], "bytes")
    yield Figure("  Refused or unanswered", load["sent"] - stored, at_most=target(0))
    yield Figure("  Emergency to its console, p50", probe.console_percentile(50), "ms")
    yield Figure("  p99", probe.console_percentile(99), "ms", at_most=target(50))
    yield Figure(SHOWN, 100 * seen.events / shown, "%", target(99.9))
    yield Figure("  Consoles cut", seen.cut, at_most=target(0))
    yield Figure(
        "  Reports notified", 100 * final_result(sink)["locations"] / stored, "%", target(99.9)
    )
    yield Figure(
        "  Queries answered", queries.result().count(200), at_least=target(len(queries.result()))
    )
    yield Figure("  The loop is busy", 100 * busy, "%")
    yield Figure(LOOP_TIME, 1e6 * used / stored, "µs")
    yield Figure("  Peak memory", memory / 1e6, "MB")


def run(bench: Bench) -> Iterator[Figure]:
    for rate in RATE, AIM:
        yield from day(bench, 4 * bench.users, rate)
