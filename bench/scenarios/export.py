"""A million rows of history to a slow reader, during ingest at half of peak"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPConnection

from bench.figures import Figure
from bench.harness import Bench, Result, final_result
from bench.lmsd import Lmsd

MOST_ROWS = 1_000_000
ROWS_PER_SECOND = 100_000  # of --seconds, so that a short run is a small one
USERS = 100
BATCH = 5_000
READ_BYTES = 64 << 10
MB = 1 << 20
WAL_LEEWAY = 1.1  # its size varies by what is written while a checkpoint runs


@dataclass
class Phase:
    load: Result
    wal_bytes: int
    memory_bytes: int


def fill(bench: Bench, lmsd: Lmsd, rows: int) -> None:
    """The rows to export, then each user's first report."""
    users = [f"sip:exported{n}@mc.example.org" for n in range(USERS)]
    lmsd.call("PUT", "groups/exported", {"members": users})
    position = {"lat": 48.8566, "lon": 2.3522, "speed": 13.9}
    items = [{"ids": [users[n % USERS]], "position": position} for n in range(BATCH)]
    for _ in range(rows // BATCH):
        lmsd.call("POST", "reports", {"items": items})
    bench.load(lmsd.udp, count=bench.users)


def read_slowly(lmsd: Lmsd, rows: int, seconds: float) -> int:
    """Spreads the export over `seconds`, so that lmsd keeps waiting for the socket."""
    headers = {"Authorization": f"Bearer {lmsd.environment()['LMS_TOKEN']}"}
    with closing(HTTPConnection(lmsd.url.removeprefix("http://"))) as connection:
        connection.request("GET", "/api/v1/history?group=exported&format=csv", None, headers)
        response, started, lines = connection.getresponse(), time.monotonic(), 0
        while chunk := response.read(READ_BYTES):
            lines += chunk.count(b"\n")
            time.sleep(max(0, started + seconds * lines / rows - time.monotonic()))
    return lines - 1


def measure(bench: Bench, lmsd: Lmsd, rate: float, is_over: Callable[[], bool]) -> Phase:
    """The WAL is truncated now and then, so its greatest size is found by looking often."""
    wal_bytes = 0
    with bench.background("load", to=lmsd.udp, users=bench.users, rate=rate) as load:
        while not is_over():
            wal_bytes = max(wal_bytes, (lmsd.directory / "lms.db-wal").stat().st_size)
            time.sleep(0.05)
    return Phase(final_result(load), wal_bytes, lmsd.process.peak_memory_bytes())


def figures(name: str, phase: Phase, alone: Phase | None = None) -> Iterator[Figure]:
    load = phase.load
    least_rate = round(0.98 * alone.load["rate"]) if alone else None
    most_wal = round(WAL_LEEWAY * alone.wal_bytes / MB, 1) if alone else None
    yield Figure(f"{name}: ingest", load["rate"], "/s", at_least=least_rate)
    yield Figure("  Refused or unanswered", load["sent"] - load["acknowledged"], at_most=0)
    yield Figure("  Acknowledgement, p99", float(load["latencyMs"]["p99"]), "ms", at_most=20)
    yield Figure("  Peak memory", phase.memory_bytes / MB, "MB")
    yield Figure("  Largest WAL", phase.wal_bytes / MB, "MB", at_most=most_wal)


def run(bench: Bench) -> Iterator[Figure]:
    rows = min(MOST_ROWS, max(1, int(bench.seconds * ROWS_PER_SECOND) // BATCH) * BATCH)
    rate = bench.peak.result["rate"] / 2
    with bench.lmsd() as lmsd, ThreadPoolExecutor() as pool:
        fill(bench, lmsd, rows)
        started = time.monotonic()
        export = pool.submit(read_slowly, lmsd, rows, bench.seconds)
        beside = measure(bench, lmsd, rate, export.done)
        exported, elapsed = export.result(), time.monotonic() - started
    with bench.lmsd() as lmsd:
        fill(bench, lmsd, rows)
        end = time.monotonic() + elapsed
        alone = measure(bench, lmsd, rate, lambda: time.monotonic() > end)
    yield from figures("Alone", alone)
    yield from figures("Beside the export", beside, alone)
    yield Figure("Rows exported", exported, at_least=rows, at_most=rows)
    yield Figure("  In", elapsed, "s")
