"""An emergency every 20 ms, from a process of its own, while a scenario does its worst."""

import math
import re
import select
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection

from bench import sip_core
from bench.child import in_child
from bench.lmsd import Lmsd, address_of

INTERVAL = 0.02
LAST_WAIT = 10
MOST_EMERGENCIES = 10_000


def probe_id(number: int) -> str:
    return f"sip:probe{number}@mc.example.org"


@dataclass
class Findings:
    """None is sent again, so all are of the first try. Times are in milliseconds."""

    sent: int = 0
    stalls: list[float] = field(default_factory=list)  # the loop's time until each 200
    to_console: list[float] = field(default_factory=list)

    @property
    def failed(self) -> int:
        return self.sent - len(self.stalls)

    def console_percentile(self, percent: float) -> float:
        """One that never came counts as endless."""
        times = sorted(self.to_console) + [math.inf] * (self.sent - len(self.to_console))
        return times[math.ceil(percent / 100 * len(times)) - 1]


def probe(lmsd: Lmsd, console: socket.socket | None, pipe: Connection) -> None:
    """Until the pipe has a word. Each emergency is a new user's, so each raises an alarm."""
    found, rest, run = Findings(), b"", time.monotonic_ns()
    unanswered: dict[int, float] = {}
    unseen: dict[int, float] = {}
    sip = socket.socket(type=socket.SOCK_DGRAM)
    sip.connect(address_of(lmsd.udp))
    due, end = time.monotonic(), math.inf
    while (now := time.monotonic()) < end and (end == math.inf or unanswered or unseen):
        if end == math.inf and (pipe.poll() or found.sent == MOST_EMERGENCIES):
            due = end = now + LAST_WAIT
        elif now >= due:
            unanswered[found.sent] = lmsd.process.loop_seconds()
            if console:
                unseen[found.sent] = now
            sip.send(sip_core.emergency(probe_id(found.sent), f"{run}-{found.sent}"))
            found.sent += 1
            due = now + INTERVAL
        ready = select.select([sip, console or sip], [], [], min(due - now, INTERVAL))[0]
        if sip in ready and (
            match := re.match(rb"(?s)SIP/2.0 (\d+).*?Call-ID: \d+-(\d+)", sip.recv(65536))
        ):
            began = unanswered.pop(int(match[2]), None)
            if began is not None and match[1] == b"200":
                found.stalls.append(1000 * (lmsd.process.loop_seconds() - began))
        if console and console in ready:
            lines, _, rest = (rest + console.recv(1 << 20)).rpartition(b"\n\n")
            for number in re.findall(rb"event: emergency\n.*?sip:probe(\d+)@", lines):
                if sent_at := unseen.pop(int(number), None):
                    found.to_console.append(1000 * (time.monotonic() - sent_at))
    pipe.send(found)


@contextmanager
def probing(lmsd: Lmsd, console: socket.socket | None = None) -> Iterator[Findings]:
    """The findings are filled in at the end. `console` is a stream that sees the probe's users."""
    found = Findings()
    with in_child(partial(probe, lmsd, console), found):
        time.sleep(5 * INTERVAL)
        yield found
