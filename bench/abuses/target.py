"""The daemon that a row of `stalls` works on, and what the rows share."""

import socket
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bench.figures import Figure
from bench.harness import Bench, free_port
from bench.lmsd import Lmsd
from bench.process import BenchError

GROUP_SIZE = 10_000
PARIS = {"lat": 48.857, "lon": 2.352}
MIB = 1 << 20
AT_A_LIMIT = 409, 413, 429, 503


@dataclass(frozen=True)
class Target:
    bench: Bench
    lmsd: Lmsd
    token: str  # of a dispatcher, who has the role `user` and may locate everyone and subscribe
    units: int

    def ask(self, method: str, path: str, body: object = None, admin: bool = False) -> int:
        """Any other refusal than a limit's means that the row would measure nothing."""
        path = path if path[0] == "/" else f"/api/v1/{path}"
        status, text = self.lmsd.ask(method, path, body, "" if admin else self.token)
        if status >= 300 and status not in AT_A_LIMIT and b"[limits]" not in text:
            raise BenchError(f"{method} {path[:60]}: {text.decode()[:300]}")
        return status

    def post_all(
        self, path: str, bodies: Iterable[object], at_once: int = 16, admin: bool = False
    ) -> None:
        with ThreadPoolExecutor(at_once) as pool:
            list(pool.map(lambda body: self.ask("POST", path, body, admin), bodies))

    def begin_all(
        self, request_line: str, count: int, rest: bytes = b"\r\n"
    ) -> list[socket.socket]:
        return [self.lmsd.begin(request_line, self.token, rest) for _ in range(count)]

    def submit(self, items: Sequence[object]) -> None:
        for first in range(0, len(items), 100):
            self.lmsd.call("POST", "reports", {"items": items[first:first + 100]})

    def load(self, rate: int) -> None:
        self.bench.load(self.lmsd.udp, users=self.units, rate=rate, seconds=2)


def circle(radius: float, lat: float = PARIS["lat"]) -> dict[str, object]:
    return {"geometry": {"type": "Point", "coordinates": [PARIS["lon"], lat]}, "radius": radius}


def dead_callback() -> str:
    return f"http://127.0.0.1:{free_port()}/"


def close_all(connections: Iterable[socket.socket]) -> None:
    for connection in connections:
        connection.close()


Abuse = Callable[[Target], Iterator[Figure] | None]
