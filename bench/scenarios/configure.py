"""How fast a configuration reaches a fleet, and a group answers a request, during ingest"""

import time
from collections.abc import Iterator

from bench.figures import Figure
from bench.harness import Bench, final_result, last_result
from bench.lmsd import Lmsd

RADIOS = 10_000
GROUP = 1_000
RADIOS_A_SECOND = 5_000
INGEST_RATE = 10_000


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
        bench.background("fleet", to=lmsd.udp, radios=radios, period=0, progress=0.1) as fleet,
    ):
        fleet.wait_until(lambda: last_result(fleet).get("registered") == radios, "registering")
        everyone, group = make_group(lmsd, "fleet", radios), make_group(lmsd, "asked", asked)
        with bench.background("load", to=lmsd.udp, users=bench.users, rate=rate) as load:
            load.wait_until(lambda: lmsd.call("GET", "locations?limit=1")["items"], "ingest")
            configuring = configure(lmsd, everyone, radios)
            answered, asking = request(lmsd, group)
        ingest = final_result(load)

    yield Figure("Radios configured, over SIP", last_result(fleet)["configured"], at_least=RADIOS)
    yield Figure("Until all have acknowledged", radios / configuring, "/s", RADIOS_A_SECOND)
    yield Figure("Radios that answered one request", answered, at_least=GROUP)
    yield Figure("Until the combined answer", answered / asking, "/s", RADIOS_A_SECOND)
    yield Figure("Ingest meanwhile", ingest["rate"], "/s", at_least=0.9 * INGEST_RATE)
    yield Figure("Of it, refused or unanswered", ingest["sent"] - ingest["acknowledged"], at_most=0)
