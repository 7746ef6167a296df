"""Peers that we did not write: SIPp reports, Kamailio relays, and curl reads back."""

import json
import socket
import subprocess

import pytest

from support import SOURCE_DIR, TIMEOUT, eventually

PEERS = SOURCE_DIR / "tests" / "peers"

# Degrees, and their TS 23.032 codes.
JOURNEY = [
    (48, 2, 4473924, 93206),
    (52.2905, 20.9661, 4873827, 977091),
    (-33.8688, 151.2093, 11545408, 7046864),
    (90, -180, 8388607, 8388608),
    (38.5, -121.5, 3588460, 11114905),
]
RADIOS = {"anna": "Radio 0042", "ben": "Radio 0043"}


def free_port():
    """One that is free for both TCP and UDP, since neither peer can be told to pick its own."""
    while True:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", 0))
            try:
                udp.bind(tcp.getsockname())
            except OSError:
                continue
            return tcp.getsockname()[1]


def run_sipp(directory, transport, port):
    lines = [f"{user};{lat};{lon};{label}"
             for _, _, lat, lon in JOURNEY for user, label in RADIOS.items()]
    (directory / "radios.csv").write_text("\n".join(["SEQUENTIAL", *lines, ""]))
    result = subprocess.run(
        ["sipp", f"127.0.0.1:{port}", "-sf", PEERS / "report.xml", "-inf", "radios.csv",
         "-t", transport[0] + "1", "-i", "127.0.0.1", "-p", str(free_port()), "-ci", "127.0.0.1",
         "-m", str(len(lines)), "-l", "1", "-r", "200", "-nostdin"],
        cwd=directory, capture_output=True, text=True, timeout=TIMEOUT, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def curl(lmsd, path, *parameters):
    command = ["curl", "-sSfG", "--noproxy", "*", "-H", f"Authorization: Bearer {lmsd.token}",
               f"{lmsd.url}/api/v1/{path}"]
    for parameter in parameters:
        command += ["--data-urlencode", parameter]
    return json.loads(subprocess.check_output(command, timeout=TIMEOUT))["items"]


def check_journeys(lmsd, domain):
    for user, label in RADIOS.items():
        user_id = f"sip:{user}@{domain}"
        history = curl(lmsd, "history", f"id={user_id}", "order=asc")
        assert [(item["position"]["lat"], item["position"]["lon"]) for item in history] == [
            pytest.approx(place[:2], abs=2.2e-5) for place in JOURNEY]
        [latest] = curl(lmsd, "locations", f"label={label}")
        assert latest["ids"] == [user_id]
        assert latest["position"] == history[-1]["position"]
        assert latest["triggers"] == ["PERIODIC"]
        assert latest["network"] == {"ecgi": "234007-001B2C3"}


@pytest.fixture
def start_proxy(tmp_path, cleanup):
    def start(next_hop):
        port = free_port()
        process = subprocess.Popen(
            ["/usr/sbin/kamailio", "-DD", "-E", "-f", PEERS / "proxy.cfg", "-Y", tmp_path,
             "-l", f"udp:127.0.0.1:{port}", "-l", f"tcp:127.0.0.1:{port}",
             "-A", f'LMSD="{next_hop}"'], start_new_session=True)
        cleanup.callback(process.wait, TIMEOUT)
        cleanup.callback(process.terminate)

        def listens():
            if process.poll() is not None:
                raise RuntimeError("Kamailio ended")
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        eventually(listens)
        return port

    return start


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sipp_reports_directly(lmsd, tmp_path, transport):
    run_sipp(tmp_path, transport, lmsd.port(transport))
    check_journeys(lmsd, "mc.example.org")


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sipp_reports_through_kamailio(lmsd, tmp_path, start_proxy, transport):
    port = start_proxy(f"sip:127.0.0.1:{lmsd.port(transport)};transport={transport}")
    run_sipp(tmp_path, transport, port)
    check_journeys(lmsd, "ims.example.org")
