"""What lmsd is compared with, under the same load. Each gives reports a second."""

import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

from bench.harness import Bench, free_port
from bench.process import BenchError, Process, running

# Enough to keep each busy, and too few to overflow a socket buffer of the default size.
FLOOR_WINDOW = 128
KAMAILIO_WINDOW = 32

REDIS_CLIENTS = 4
REDIS_USUAL_RATE = 40_000  # only sets the length of its load, which must be given as a count
REDIS_SCRIPT = """
local user = tonumber(ARGV[1])
local lon, lat = 2 + user % 1000 / 1000 + math.random() / 1000, 48 + user % 997 / 997
redis.call('GEOADD', 'latest', lon, lat, ARGV[1])
return redis.call('XADD', 'reports', '*', 'user', ARGV[1], 'lon', lon, 'lat', lat)
"""


def await_port(process: Process, port: int) -> str:
    bound, sockets = f" 0100007F:{port:04X} ", Path("/proc/net/udp")
    process.wait_until(lambda: bound in sockets.read_text(), "a baseline did not start")
    return f"udp://127.0.0.1:{port}"


def udp_floor(bench: Bench) -> float:
    """A server that answers without reading or storing anything."""
    port = free_port(socket.SOCK_DGRAM)
    command = [str(bench.build / "bench/floor"), str(port)]
    with running(command, bench.directory() / "floor.log") as floor:
        return float(bench.load(await_port(floor, port), window=FLOOR_WINDOW)["rate"])


def kamailio(bench: Bench, synchronous: str) -> float:
    """Kamailio with XPath and one SQLite insert a report. FULL is durable and OFF is not."""
    program = shutil.which("kamailio") or shutil.which("/usr/sbin/kamailio")
    if not program:
        raise BenchError("install kamailio, kamailio-sqlite-modules and kamailio-xml-modules")
    directory, port = bench.directory(), free_port(socket.SOCK_DGRAM)
    database, script = directory / "reports.db", directory / "kamailio.cfg"
    text = (Path(__file__).parent / "baseline/kamailio.cfg").read_text()
    for name, value in {"PORT": port, "DATABASE": database, "SYNCMODE": synchronous}.items():
        text = text.replace(f"@{name}@", str(value))
    script.write_text(text)

    with closing(sqlite3.connect(database)) as connection:
        connection.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE report (u, t, lat, lon);"
            "CREATE INDEX i ON report (u, t);"
        )
        command: list[str | Path] = [program, "-DD", "-E", "-f", script, "-Y", directory]
        with running(command, directory / "kamailio.log") as server:
            result = bench.load(await_port(server, port), window=KAMAILIO_WINDOW)
        (stored,) = connection.execute("SELECT count(*) FROM report WHERE lat > 0").fetchone()
    if not 0 < result["acknowledged"] <= stored:
        raise BenchError(f"Kamailio stored {stored} reports, and answered {result['statuses']}")
    return float(result["rate"])


def redis(bench: Bench) -> float:
    """Redis with a sync for each batch: one GEOADD and one XADD a report, and no SIP or XML."""
    if not shutil.which("redis-server"):
        raise BenchError("install redis-server")
    directory, port = bench.directory(), free_port()
    where = ["-h", "127.0.0.1", "-p", str(port)]
    settings = {
        "port": port,
        "bind": "127.0.0.1",
        "dir": directory,
        "save": "",
        "appendonly": "yes",
        "appendfsync": "always",
    }
    command = ["redis-server", *(str(w) for key in settings for w in (f"--{key}", settings[key]))]

    def ask(*words: str) -> str:
        return subprocess.check_output(["redis-cli", *where, *words], text=True).strip()

    with running(command, directory / "redis.log") as server:
        server.wait_until(
            lambda: "Ready to accept" in server.log.read_text(), "Redis did not start"
        )
        script, count = ask("SCRIPT", "LOAD", REDIS_SCRIPT), int(REDIS_USUAL_RATE * bench.seconds)
        size = f"-n {count} -r {bench.users} -c {REDIS_CLIENTS} -P {bench.window // REDIS_CLIENTS}"
        call = ["EVALSHA", script, "0", "__rand_int__"]
        began = time.monotonic()
        subprocess.run(
            ["redis-benchmark", *where, "-q", *size.split(), *call], check=True, capture_output=True
        )
        return int(ask("XLEN", "reports")) / (time.monotonic() - began)
