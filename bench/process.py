"""Programs that a benchmark starts, and never leaves behind."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

PATIENCE_SECONDS = 120


class BenchError(Exception):
    """A measurement could not be made."""


@dataclass
class Process:
    popen: "subprocess.Popen[bytes]"
    log: Path

    def wait_until(self, ready: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not ready():
            if self.popen.poll() is not None or time.monotonic() > deadline:
                raise BenchError(f"{what}: {self.log.read_text(errors='replace')[-2000:]}")
            time.sleep(0.01)

    def peak_memory_bytes(self) -> int:
        status = Path(f"/proc/{self.popen.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024

    def loop_seconds(self) -> float:
        """The processor time of its first thread, which in lmsd is the event loop."""
        pid = self.popen.pid
        return int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0]) / 1e9

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        """Ends it, with any workers that it forked."""
        if self.popen.poll() is None:
            self.popen.send_signal(how)
            with suppress(subprocess.TimeoutExpired):
                self.popen.wait(PATIENCE_SECONDS)
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


@contextmanager
def running(command: Sequence[str | Path], log: Path) -> Iterator[Process]:
    with log.open("wb") as output:
        popen = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    process = Process(popen, log)
    try:
        yield process
    finally:
        process.stop()
