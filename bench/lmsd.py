"""The daemon under measurement, on loopback, with its default and durable settings."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from bench.process import BenchError, Process, running

CONFIGURATION = """\
[store]
path = lms.db
[sip]
listen = udp://127.0.0.1:0, tcp://127.0.0.1:0
trusted = 127.0.0.1/32
[http]
listen = 127.0.0.1:0
"""


@dataclass
class Lmsd:
    process: Process
    directory: Path
    udp: str
    tcp: str
    url: str

    def environment(self) -> dict[str, str]:
        """What lms-sim and lmsctl need to reach the HTTP API."""
        token = (self.directory / "admin.token").read_text().strip()
        return {"LMS_URL": self.url, "LMS_TOKEN": token}

    def fetch(self, method: str, path: str, body: object = None) -> bytes:
        """A request that must succeed."""
        headers = {"Authorization": f"Bearer {self.environment()['LMS_TOKEN']}"}
        with closing(HTTPConnection(self.url.removeprefix("http://"))) as connection:
            text = None if body is None else json.dumps(body)
            connection.request(method, path, text, headers)
            response = connection.getresponse()
            content = response.read()
        if response.status >= 300:
            raise BenchError(f"{method} {path}: {content.decode()}")
        return content

    def call(self, method: str, path: str, body: object = None) -> Any:
        """The same to the native API. Returns its JSON, if any."""
        content = self.fetch(method, f"/api/v1/{path}", body)
        return json.loads(content) if content else None

    def metric(self, name: str) -> float:
        lines = self.fetch("GET", "/metrics").decode().splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))

    def cache_database(self) -> None:
        with (self.directory / "lms.db").open("rb") as file:
            while file.read(1 << 20):
                pass

    def uncache_database(self) -> None:
        with (self.directory / "lms.db").open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def disk_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.directory.glob("lms.db*"))


@contextmanager
def running_lmsd(program: Path, directory: Path, more_configuration: str) -> Iterator[Lmsd]:
    configuration, log = directory / "lmsd.conf", directory / "lmsd.log"
    configuration.write_text(CONFIGURATION + more_configuration)

    def logged() -> str:
        return log.read_text(errors="replace")

    with running([program, "-c", configuration], log) as process:
        process.wait_until(lambda: " is ready" in logged(), "lmsd did not start")
        found = {name: url for url, name in re.findall(r"listening on ((\w+)://\S+)", logged())}
        yield Lmsd(process, directory, found["udp"], found["tcp"], found["http"])
