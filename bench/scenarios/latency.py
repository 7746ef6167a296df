"""Time to the acknowledgement at half of peak, from when each report was due"""

from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import Bench
from bench.process import BenchError


def run(bench: Bench) -> Iterator[Figure]:
    rate = bench.peak.result["rate"] / 2
    with bench.lmsd() as lmsd:
        result = bench.load(lmsd.udp, rate=rate)
    if not result["acknowledged"]:
        raise BenchError(f"lmsd acknowledged nothing: {result['statuses']}")
    yield Figure("Offered", rate, "/s")
    yield Figure("Refused or unanswered", result["sent"] - result["acknowledged"], at_most=0)
    yield Figure("Retransmissions", result["retransmissions"])
    for name, latency in result["latencyMs"].items():
        yield Figure(name, float(latency), "ms", at_most=20 if name == "p99" else None)
