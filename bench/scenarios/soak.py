"""Fifteen minutes of mixed traffic under retention, with level memory. Runs only when named"""

import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from bench.figures import Figure
from bench.harness import Bench, final_result, free_port
from bench.lmsd import Lmsd

ONLY_WHEN_NAMED = True
SECONDS = 900
RADIOS = 1000


def operate(lmsd: Lmsd, callback: str, dice: random.Random) -> None:
    """What a control room does, leaving nothing behind."""
    radios = [f"sip:radio{dice.randint(1, RADIOS):04}@mc.example.org" for _ in range(5)]
    targets = {"ids": radios}
    each_second = {"type": "periodic", "seconds": 1}
    circle = {"type": "Point", "coordinates": [dice.gauss(2.35, 0.02), dice.gauss(48.85, 0.02)]}
    bodies: dict[str, object] = {
        "configurations": {"targets": targets, "normal": {"triggers": [each_second]}},
        "subscriptions": {"targets": targets, "callback": callback},
        "areas": {"geometry": circle, "radius": 500, "margin": 10},
    }
    made = {kind: lmsd.call("POST", kind, body)["id"] for kind, body in bodies.items()}
    lmsd.call("POST", "labels", {"ids": radios, "temporaryLabel": str(dice.random()), "timeout": 9})
    lmsd.call("POST", "requests", {"targets": targets, "timeout": 0.2})
    lmsd.call("POST", "reports", {"items": [{"ids": [f"passer-by-{dice.random()}"]}]})
    lmsd.call("GET", f"history?id={radios[0]}")
    lmsd.call("GET", "locations?near=48.85,2.35&limit=100")
    for emergency in lmsd.call("GET", "emergencies")["items"]:
        lmsd.call("POST", f"emergencies/{emergency['id']}/acknowledge")
    for kind, made_id in made.items():
        lmsd.call("DELETE", f"{kind}/{made_id}")


def sample(lmsd: Lmsd) -> tuple[float, int, int]:
    """Resident megabytes, descriptors, and bytes on disk."""
    process = Path(f"/proc/{lmsd.process.popen.pid}")
    resident = int((process / "status").read_text().split("VmRSS:")[1].split()[0]) / 1000
    return resident, len(list((process / "fd").iterdir())), lmsd.disk_bytes()


def run(bench: Bench) -> Iterator[Figure]:
    dice, port, samples = random.Random(1), free_port(), []
    callback, longer = f"http://127.0.0.1:{port}/", SECONDS + 60
    with (
        bench.background("sink", port=port, seconds=longer),
        bench.lmsd(more_configuration="[store]\nretention = 2m\naudit_retention = 2m\n") as lmsd,
        bench.background("fleet", to=lmsd.udp, radios=RADIOS, period=2, emergencies=5, outages=5,
                         seconds=longer),
        bench.background("load", to=lmsd.tcp, users=bench.users, rate=5000, seconds=longer) as load,
    ):
        lmsd.call("POST", "subscriptions", {"targets": {"all": True}, "callback": callback})
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            operate(lmsd, callback, dice)
            samples.append(sample(lmsd))
            time.sleep(0.2)
        load.stop()
    result, fifth = final_result(load), len(samples) // 5
    yield Figure("Reports acknowledged", result["acknowledged"], at_least=result["sent"])
    yield Figure("Rounds of requests, labels, areas and the like", len(samples))
    for column, name in enumerate(("Memory", "Descriptors", "Disk")):
        second, last = (statistics.median(each[column] for each in part)
                        for part in (samples[fifth:2 * fifth], samples[-fifth:]))
        share = 100 * last / second
        yield Figure(f"{name}, last fifth against the second", share, "%", at_most=105)
    for part in range(5):
        megabytes = statistics.median(each[0] for each in samples[part * fifth:][:fifth])
        yield Figure(f"Memory in fifth {part + 1}", megabytes, "MB")
