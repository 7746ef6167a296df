"""Ten times the users, with twenty reports each, against the usual size"""

import random
import signal
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bench.figures import Figure
from bench.harness import Bench
from bench.lmsd import Lmsd
from bench.process import BenchError

REPORTS_EACH = 20
QUERIES = 500


@dataclass
class Size:
    rate: float
    memory_bytes: int
    disk_bytes_each: float
    query_ms: dict[str, float]
    restart_seconds: list[float]


def median_ms(lmsd: Lmsd, path: Callable[[], str]) -> float:
    times = []
    for each in [path() for _ in range(QUERIES)]:
        started = time.perf_counter()
        body = lmsd.fetch("GET", f"/api/v1/{each}")
        times.append(time.perf_counter() - started)
        if b'"lat"' not in body:
            raise BenchError(f"{each} found nothing")
    return 1000 * statistics.median(times)


def time_queries(lmsd: Lmsd, users: int) -> dict[str, float]:
    dice = random.Random(1)
    since = (datetime.now(UTC) - timedelta(hours=1)).strftime("%FT%TZ")

    def user() -> str:
        return f"sip:user{dice.randrange(users):07}@mc.example.org"

    def place() -> str:
        return f"{dice.gauss(48.857, 0.1):.5f},{dice.gauss(2.352, 0.1):.5f}"

    return {
        "Latest location": median_ms(lmsd, lambda: f"locations?id={user()}"),
        "Last hour": median_ms(lmsd, lambda: f"history?id={user()}&from={since}"),
        "Nearest ten": median_ms(lmsd, lambda: f"locations?near={place()}&limit=10"),
    }


def fill(bench: Bench, lmsd: Lmsd, users: int) -> float:
    """Adds half of the reports, and returns the rate."""
    count = users * REPORTS_EACH // 2
    result = bench.load(lmsd.udp, users=users, count=count, seconds=3600)
    if result["acknowledged"] != count:
        raise BenchError(f"not all reports were stored: {result['statuses']}")
    return float(result["rate"])


def time_restart(bench: Bench, directory: Path) -> float:
    started = time.monotonic()
    with bench.lmsd(directory) as lmsd:
        seconds = time.monotonic() - started
        lmsd.process.stop(signal.SIGKILL)
    return seconds


def measure(bench: Bench, users: int) -> Size:
    directory = bench.directory()
    with bench.lmsd(directory) as lmsd:
        fill(bench, lmsd, users)
        lmsd.process.stop(signal.SIGKILL)
    restarts = [time_restart(bench, directory)]
    with bench.lmsd(directory) as lmsd:
        rate = fill(bench, lmsd, users)
        queries = time_queries(lmsd, users)
        memory_bytes = lmsd.process.peak_memory_bytes()
        lmsd.process.stop(signal.SIGKILL)
    restarts.append(time_restart(bench, directory))
    return Size(rate, memory_bytes, lmsd.disk_bytes() / users / REPORTS_EACH, queries, restarts)


def run(bench: Bench) -> Iterator[Figure]:
    usual, large = measure(bench, bench.users), measure(bench, 10 * bench.users)
    yield Figure("Ingest, for the second half", large.rate, "/s")
    yield Figure("  Against the usual size", 100 * large.rate / usual.rate, "%", at_least=80)
    yield Figure("Peak memory", large.memory_bytes / 1e6, "MB")
    more_memory = (large.memory_bytes - usual.memory_bytes) / (9 * bench.users)
    yield Figure("  For each further unit", more_memory, "bytes", at_most=600)
    yield Figure("Disk for each report", large.disk_bytes_each, "bytes", at_most=120)
    for name, milliseconds in large.query_ms.items():
        yield Figure(f"{name}, median over HTTP", round(1000 * milliseconds), "µs")
        times = milliseconds / usual.query_ms[name]
        yield Figure("  Against the usual size", times, "times", at_most=2)
    half, whole = large.restart_seconds
    yield Figure("Start after kill -9, with half the history", half, "s")
    yield Figure("  With all of it", whole, "s", at_most=10)
