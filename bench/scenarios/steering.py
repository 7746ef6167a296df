"""How fast a configuration reaches a fleet, and a group answers a request, during ingest"""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager

from bench.figures import Figure
from bench.harness import Bench, Result
from bench.lmsd import Lmsd
from bench.process import BenchError, Process, running

RADIOS = 10_000
GROUP = 1_000
RADIOS_A_SECOND = 5_000
INGEST_RATE = 10_000
LONGEST_RUN_SECONDS = 300


def simulator(bench: Bench, command: str, **options: object) -> AbstractContextManager[Process]:
    """lms-sim in the background, until it is stopped."""
    options["seconds"] = LONGEST_RUN_SECONDS
    arguments = [f"--{name}={value}" for name, value in options.items()]
    return running(
        [bench.build / "lms-sim", command, "--json", *arguments], bench.directory() / "sim.log"
    )


def last_result(sim: Process) -> Result:
    lines = [line for line in sim.log.read_text().splitlines() if line[:1] + line[-1:] == "{}"]
    result: Result = json.loads(lines[-1]) if lines else {}
    return result


def make_group(lmsd: Lmsd, name: str, size: int) -> object:
    """Of the first so many radios. Returns it as targets."""
    members = [f"sip:radio{number:04}@mc.example.org" for number in range(1, size + 1)]
    lmsd.call("PUT", f"groups/{name}", {"members": members})
    return {"groups": [name]}


def configure(lmsd: Lmsd, targets: object, radios: int) -> float:
    """Returns the seconds until lmsd has seen every radio acknowledge."""
    hourly = {"triggers": [{"type": "periodic", "seconds": 3600}]}
    start = time.monotonic()
    made = lmsd.call("POST", "configurations", {"targets": targets, "normal": hourly})

    def all_acknowledged() -> bool:
        counts = lmsd.call("GET", f"configurations/{made['id']}/deliveries?limit=1")["counts"]
        return bool(counts["acknowledged"] == radios)

    lmsd.process.wait_until(all_acknowledged, "some radios were never configured")
    return time.monotonic() - start


def request(lmsd: Lmsd, targets: object) -> tuple[int, float]:
    """Returns how many radios answered, and the seconds until the combined answer."""
    start = time.monotonic()
    results = lmsd.call("POST", "requests", {"targets": targets, "timeout": 10})["results"]
    return sum(result["status"] == "ok" for result in results), time.monotonic() - start


def run(bench: Bench) -> Iterator[Figure]:
    radios, asked, rate = (min(full, bench.users) for full in (RADIOS, GROUP, INGEST_RATE))
    with (
        bench.lmsd() as lmsd,
        simulator(bench, "fleet", to=lmsd.udp, radios=radios, period=0, progress=0.1) as fleet,
    ):
        fleet.wait_until(lambda: last_result(fleet).get("registered") == radios, "registering")
        everyone, group = make_group(lmsd, "fleet", radios), make_group(lmsd, "asked", asked)
        with simulator(bench, "load", to=lmsd.udp, users=bench.users, rate=rate) as load:
            load.wait_until(lambda: lmsd.call("GET", "locations?limit=1")["items"], "ingest")
            configuring = configure(lmsd, everyone, radios)
            answered, asking = request(lmsd, group)
        ingest = last_result(load)
    if not ingest:
        raise BenchError(f"the load gave no result: {load.log.read_text()}")

    yield Figure("Radios configured, over SIP", last_result(fleet)["configured"], at_least=RADIOS)
    yield Figure("Until all have acknowledged", radios / configuring, "/s", RADIOS_A_SECOND)
    yield Figure("Radios that answered one request", answered, at_least=GROUP)
    yield Figure("Until the combined answer", answered / asking, "/s", RADIOS_A_SECOND)
    yield Figure("Ingest meanwhile", ingest["rate"], "/s", at_least=0.9 * INGEST_RATE)
    yield Figure("Of it, refused or unanswered", ingest["sent"] - ingest["acknowledged"], at_most=0)
