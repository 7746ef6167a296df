"""The loop's time while an emergency waits, as callers do their worst with 200,000 units"""

import os
import shutil
import signal
import time
from collections.abc import Iterator

from bench.abuses import ABUSES
from bench.abuses.target import GROUP_SIZE, Target
from bench.figures import Figure
from bench.harness import Bench
from bench.lmsd import user_id
from bench.probe import probing
from bench.process import BenchError

# The rows that leave much for a start to read.
RESTARTED = "87 large subscriptions", "20,000 overlapping areas", "50,000 open emergencies"


def run(bench: Bench) -> Iterator[Figure]:
    """Each row starts on a copy of one database. The variable BENCH_STALLS picks rows by name."""
    units = 2 * bench.users
    with bench.lmsd() as model:
        bench.load(model.udp, users=units, count=units, seconds=300)
        members = [user_id(number) for number in range(min(GROUP_SIZE, units))]
        model.call("PUT", "groups/large", {"members": members})
        token = model.dispatcher("desk", {"all": True})

    memory, failed, unclean = 0, 0, 0
    for name, abuse in ABUSES.items():
        if not any(w in name for w in os.environ.get("BENCH_STALLS", "").split("|")):
            continue
        directory = shutil.copytree(model.directory, bench.directory() / "copy")
        os.sync()  # or the first commit would wait for the copy to reach the disk
        with bench.lmsd(directory) as lmsd:
            with probing(lmsd) as probe:
                others = list(abuse(Target(bench, lmsd, token, units)) or ())
            if not probe.stalls:
                raise BenchError(f"{name}: no emergency was answered")
            memory = max(memory, lmsd.process.peak_memory_bytes())
            failed += probe.failed
            lmsd.process.stop(signal.SIGTERM)
            unclean += lmsd.process.popen.returncode != 0
        if name in RESTARTED:
            began = time.monotonic()
            with bench.lmsd(directory):
                others.append(Figure(f"  A start after {name}", time.monotonic() - began, "s"))
        shutil.rmtree(directory)
        yield Figure(name, max(probe.stalls), "ms", at_most=20)
        yield from others
    yield Figure("Emergencies refused or unanswered", failed, at_most=0)
    yield Figure("Stops that did not exit with 0", unclean, at_most=0)
    yield Figure("Peak memory", memory / 1e6, "MB", at_most=500)
