"""Peak rate of durable reports over UDP, beside the baselines; memory and disk"""

from collections.abc import Iterator

from bench import baselines
from bench.figures import Figure
from bench.harness import Bench


def run(bench: Bench) -> Iterator[Figure]:
    peak = bench.peak
    rate, acknowledged = peak.result["rate"], peak.result["acknowledged"]
    yield Figure("Size of a report", peak.result["messageBytes"], "bytes")
    yield Figure("lmsd", rate, "/s")
    yield Figure("Reports refused or unanswered", peak.result["sent"] - acknowledged)
    yield Figure("Users that reported", min(bench.users, acknowledged), at_least=bench.users)
    yield Figure("Peak memory", peak.memory_bytes / 1e6, "MB", at_most=300)
    yield Figure("Disk for each report", peak.disk_bytes / acknowledged, "bytes", at_most=120)

    beside_floor, floor = bench.side_by_side(
        bench.measure_peak_rate, lambda: baselines.udp_floor(bench)
    )
    yield Figure("UDP floor", floor, "/s")
    yield Figure("lmsd, in turn with it", beside_floor, "/s")
    yield Figure("lmsd against it", 100 * beside_floor / floor, "%", at_least=35)
    for synchronous, times in (("FULL", 20), ("OFF", 4)):
        kamailio = baselines.kamailio(bench, synchronous)
        yield Figure(f"Kamailio, synchronous={synchronous}", kamailio, "/s")
        yield Figure("lmsd against it", rate / kamailio, "times", at_least=times)
