"""What a further console costs the event loop, for each event that it shares with others"""

from collections.abc import Iterator

from bench import consoles
from bench.figures import Figure
from bench.harness import Bench
from bench.process import BenchError

CONSOLES = 50
RATE = 5_000


def microseconds_a_report(bench: Bench, count: int) -> float:
    with bench.lmsd() as lmsd:
        tokens = [lmsd.dispatcher(f"desk{number}", {"all": True}) for number in range(count)]
        with consoles.reading([lmsd.begin("GET /api/v1/events", t) for t in tokens]) as seen:
            before = lmsd.process.loop_seconds()
            stored = bench.load(lmsd.udp, rate=RATE, seconds=bench.seconds / 2)["acknowledged"]
        if seen.events < 0.99 * count * stored:
            raise BenchError(f"{count} consoles saw {seen.events} events of {stored} reports")
        return float(1e6 * (lmsd.process.loop_seconds() - before) / stored)


def run(bench: Bench) -> Iterator[Figure]:
    one, many = bench.side_by_side(
        lambda: microseconds_a_report(bench, 1), lambda: microseconds_a_report(bench, CONSOLES)
    )
    yield Figure("The loop's time for a report, with one console", one, "µs")
    yield Figure(f"With {CONSOLES}", many, "µs")
    yield Figure("For each further one", (many - one) / (CONSOLES - 1), "µs", at_most=1)
