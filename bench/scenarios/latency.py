"""Time to the acknowledgement at half of peak, from when each report was due"""

from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import Bench, Result
from bench.process import BenchError


def figures(name: str, result: Result, most_p99: float | None = 20) -> Iterator[Figure]:
    if not result["acknowledged"]:
        raise BenchError(f"lmsd acknowledged nothing: {result['statuses']}")
    failed = result["sent"] - result["acknowledged"]
    yield Figure(f"{name}: refused or unanswered", failed, at_most=0)
    for percentile, latency in result["latencyMs"].items():
        most = most_p99 if percentile == "p99" else None
        yield Figure(f"  {percentile}", float(latency), "ms", at_most=most)


def run(bench: Bench) -> Iterator[Figure]:
    """Checkpoints and the building of the index go on all the time, so every run has them."""
    rate = bench.peak.result["rate"] / 2
    yield Figure("Offered", rate, "/s")
    with bench.lmsd() as lmsd:
        # Adding a unit costs more than moving it, and happens once: it survives a restart.
        first = bench.load(lmsd.udp, rate=rate, count=bench.users)
        yield from figures("Each user's first report", first, most_p99=None)
        yield from figures("From then on", bench.load(lmsd.udp, rate=rate))
    # Long enough that every user has reported again, and none is forgotten.
    retention = max(bench.seconds / 2, 1.5 * bench.users / rate)
    with bench.lmsd(more_configuration=f"[store]\nretention = {retention * 1000:.0f}ms\n") as lmsd:
        bench.load(lmsd.udp, rate=rate, seconds=retention)
        yield from figures("As fast as reports expire", bench.load(lmsd.udp, rate=rate))
