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

    in_turn, floor, redis, durable, hasty = bench.side_by_side(
        bench.measure_peak_rate,
        lambda: baselines.udp_floor(bench),
        lambda: baselines.redis(bench),
        lambda: baselines.kamailio(bench, "FULL"),
        lambda: baselines.kamailio(bench, "OFF"),
    )
    yield Figure("lmsd, in turn with the baselines", in_turn, "/s")
    yield Figure("UDP floor", floor, "/s")
    yield Figure("lmsd against it", 100 * in_turn / floor, "%", at_least=50)
    yield Figure("Redis, appendfsync always", redis, "/s")
    yield Figure("lmsd against it", in_turn / redis, "times", at_least=2)
    for synchronous, kamailio, times in (("FULL", durable, 20), ("OFF", hasty, 4)):
        yield Figure(f"Kamailio, synchronous={synchronous}", kamailio, "/s")
        yield Figure("lmsd against it", in_turn / kamailio, "times", at_least=times)
