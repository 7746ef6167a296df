"""kill -9 under full load, then a search of history for every acknowledged report"""

import random
import signal
import threading
import time
from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import SIM_EXIT_BROKEN, SIM_EXIT_LOST, Bench


def run(bench: Bench) -> Iterator[Figure]:
    directory = bench.directory()
    ledger = directory / "ledger.json"
    delay = bench.seconds * random.uniform(0.3, 0.6)
    with bench.lmsd(directory) as lmsd:
        killer = threading.Timer(delay, lmsd.process.stop, [signal.SIGKILL])
        killer.start()
        try:
            load = bench.load(lmsd.udp, tolerate=SIM_EXIT_BROKEN, emergencies=1, ledger=ledger)
        finally:
            killer.cancel()
            killer.join()
    yield Figure("Acknowledged before the kill", load["acknowledged"], at_least=1)
    yield Figure("In flight at the kill", load["unanswered"], at_least=1)

    started = time.monotonic()
    with bench.lmsd(directory) as lmsd:
        yield Figure("Restart", time.monotonic() - started, "s")
        found = bench.sim("verify", lmsd.environment(), SIM_EXIT_LOST, ledger=ledger)
    yield Figure("Found in history", found["stored"])
    yield Figure("Acknowledged, but missing", found["missing"], at_most=0)
    yield Figure("Stored twice", found["duplicates"], at_most=0)
