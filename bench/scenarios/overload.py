"""Offered twice the peak, with one report in a hundred an emergency"""

from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import Bench


def run(bench: Bench) -> Iterator[Figure]:
    peak = bench.peak.result["rate"]
    with bench.lmsd() as lmsd:
        # Nothing is sent twice, so that the generator's window never holds the load back.
        # Sent one by one, so many reports would take one of the server's two cores.
        result = bench.load(lmsd.udp, rate=2 * peak, emergencies=1, timeout=0.35, runs=True)
        stored = lmsd.metric('lmsd_reports_total{result="ok"}')
        shed = lmsd.metric('lmsd_reports_total{result="busy"}')
        dropped = lmsd.metric("lmsd_sip_kernel_dropped_total")
        emergencies = lmsd.metric("lmsd_emergency_reports_total")
    read_share = (stored + shed) / result["sent"]
    yield Figure("Offered", 100 * result["sent"] / result["seconds"] / peak, "% peak", at_least=180)
    yield Figure("Stored", 100 * stored / result["seconds"] / peak, "% peak", at_least=80)
    yield Figure("Shed with 503", 100 * shed / result["sent"], "%", at_least=0.1)
    yield Figure("Dropped by the kernel", 100 * dropped / result["sent"], "%")
    yield Figure("Reports read", 100 * read_share, "%")
    yield Figure("Emergencies stored", 100 * emergencies / result["emergenciesSent"], "%")
    yield Figure("Emergencies refused", result["emergenciesRefused"], at_most=0)
