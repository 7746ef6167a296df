"""Offered twice the peak over UDP and over one TCP connection, one report in 100 an emergency"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.figures import Figure
from bench.harness import Bench, Result

PROBES_A_SECOND = 50

# Longer than an emergency may take, and shorter than SIP's first retransmission. So nothing is sent
# twice, and the reports that are shed do not fill the generator's window and hold the load back.
TIMEOUT_SECONDS = 0.15


def prompt_share(result: Result) -> float:
    return float(100 * result["emergenciesWithin100Ms"] / result["emergenciesSent"])


def overload(bench: Bench, protocol: str, peak: float) -> Iterator[Figure]:
    with bench.lmsd() as lmsd, ThreadPoolExecutor() as pool:
        to = lmsd.udp if protocol == "UDP" else lmsd.tcp
        probing = pool.submit(
            bench.load, to, rate=PROBES_A_SECOND, emergencies=100, timeout=TIMEOUT_SECONDS
        )
        # Sent one by one, so many reports would take one of the server's two cores.
        load = bench.load(to, rate=2 * peak, emergencies=1, timeout=TIMEOUT_SECONDS, runs=True)
        stored = lmsd.metric('lmsd_reports_total{result="ok"}')
        probe = probing.result()
        shed = lmsd.metric("lmsd_sip_shed_total")
        dropped = lmsd.metric("lmsd_sip_kernel_dropped_total")
        memory_bytes = lmsd.process.peak_memory_bytes()

    def figure(name: str, value: float, unit: str, **bounds: float) -> Figure:
        return Figure(f"{protocol}: {name}", value, unit, **bounds)

    at_peak = peak * load["seconds"]
    yield figure("offered", 100 * load["sent"] / at_peak, "% peak", at_least=180)
    yield figure("stored", 100 * stored / at_peak, "% peak", at_least=80)
    yield figure("shed", 100 * shed / load["sent"], "%")
    if protocol == "UDP":
        yield figure("dropped by the kernel", 100 * dropped / load["sent"], "%")
    yield figure("emergencies at first try, within 100 ms", prompt_share(load), "%", at_least=99.9)
    yield figure("the same of the probe", prompt_share(probe), "%", at_least=99.9)
    if probe["acknowledged"]:
        yield figure("p99 of the probe's answers", probe["latencyMs"]["p99"], "ms")
    refused = load["emergenciesRefused"] + probe["emergenciesRefused"]
    yield figure("emergencies refused", refused, "", at_most=0)
    yield figure("peak memory", memory_bytes / 1e6, "MB", at_most=500)


def run(bench: Bench) -> Iterator[Figure]:
    for protocol in ("UDP", "TCP"):
        yield from overload(bench, protocol, bench.peak.result["rate"])
