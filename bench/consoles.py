"""Dispatchers' event streams, read by a process of their own."""

import select
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection

from bench.child import in_child

# Reading in rounds leaves more of the processors to lmsd.
ROUND_SECONDS = 0.02
MARK = b"\nevent: "


@dataclass
class Seen:
    events: int = 0
    cut: int = 0  # streams that lmsd ended


def read(streams: Sequence[socket.socket], pipe: Connection) -> None:
    """Until the pipe has a word, and the streams have fallen silent or five seconds have passed."""
    seen, poll, end = Seen(), select.epoll(), float("inf")
    by_number = {stream.fileno(): stream for stream in streams}
    tails = dict.fromkeys(by_number, b"")
    for number in by_number:
        poll.register(number, select.EPOLLIN)
    while time.monotonic() < end:
        ready = poll.poll(0.3)
        for number, _ in ready:
            data = by_number[number].recv(1 << 20)
            seen.events += data.count(MARK) + (MARK in tails[number] + data[: len(MARK) - 1])
            tails[number] = data[1 - len(MARK):]
            if not data or data.endswith(b"\r\n0\r\n\r\n"):
                seen.cut += 1
                poll.unregister(number)
        if pipe.poll():
            end = min(end, time.monotonic() + 5) if ready else 0
        time.sleep(ROUND_SECONDS)
    pipe.send(seen)


@contextmanager
def reading(streams: Sequence[socket.socket]) -> Iterator[Seen]:
    """What was seen is filled in at the end, when the streams are closed."""
    seen = Seen()
    try:
        with in_child(partial(read, streams), seen):
            yield seen
    finally:
        for stream in streams:
            stream.close()
