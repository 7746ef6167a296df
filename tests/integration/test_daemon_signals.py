"""Starting, reloading and stopping."""

import re
import signal
import socket
from pathlib import Path

import pytest

from support import BUILD_DIR, TIMEOUT

ANNA = "sip:anna@mc.example.org"
BEN = "sip:ben@mc.example.org"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_stops_cleanly_though_connections_are_open(lmsd, make_ua, cleanup, number):
    make_ua(transport="tcp").report()
    cleanup.enter_context(socket.create_connection(lmsd.address("http")))
    lmsd.api.get("/healthz", expect=200)
    lmsd.process.send_signal(number)
    assert lmsd.wait() == 0
    assert not re.search(" error: ", lmsd.log)


def test_a_reload_applies_what_can_change_and_names_the_rest(lmsd, make_ua):
    make_ua(ANNA).report()
    logged = lmsd.reload({"sip": {"unknown_users": "reject"}, "store": {"path": "other.db"},
                          "limits": {"connections": 50}})
    assert "a restart is needed to change [limits] connections, [store] path\n" in logged
    assert "configuration reloaded" in logged
    make_ua(BEN).report(expect=404)
    assert len(lmsd.api.items("history", id=ANNA)) == 1
    assert not (lmsd.directory / "other.db").exists()

    logged = lmsd.reload({"sip": {"unknown_users": None}, "store": {"path": "lms.db"},
                          "limits": None})
    assert "restart" not in logged
    make_ua(BEN).report()


def test_a_reload_replaces_servers_and_limits(lmsd, make_ua):
    relay = make_ua("sip:relay@mc.example.org")
    relay.report(reporting_uri=ANNA, expect=403)
    for _ in range(2):
        lmsd.reload({"sip": {"servers": relay.identity}, "limits": {"units": 1}})
    relay.report(reporting_uri=ANNA)
    relay.report(reporting_uri=BEN, expect=503)


def test_a_bad_file_leaves_the_old_settings(lmsd, ua):
    logged = lmsd.reload({"sip": {"unknown_users": "reject"}, "log": {"level": "loud"}})
    assert re.search(r'lmsd.conf:\d+: \[log\] level: "loud"', logged)
    assert "not reloaded" in logged
    ua.report()

    lmsd.config_file.unlink()
    assert "No such file" in lmsd.reload()
    ua.report()


def test_a_reload_changes_the_log_level(lmsd):
    lmsd.configure({"log": {"level": "warning"}, "store": {"path": "other.db"}})
    lmsd.process.send_signal(signal.SIGHUP)
    lmsd.wait_for_log("a restart is needed")
    lmsd.stop()
    assert "info:" not in lmsd.log.partition("a restart is needed")[2]


@pytest.mark.parametrize("section, scheme", [("sip", "udp"), ("sip", "tcp"), ("http", "http")])
def test_a_port_in_use_is_refused(lmsd, make_lmsd, section, scheme):
    address = f"127.0.0.1:{lmsd.port(scheme)}"
    listen = address if section == "http" else f"{scheme}://{address}"
    result = make_lmsd({section: {"listen": listen}}, start=False).run()
    assert result.returncode == 1
    assert address in result.stderr and "already in use" in result.stderr


def test_it_raises_its_descriptor_limit_and_warns_if_that_is_too_low(make_lmsd):
    daemon = make_lmsd(wrapper=["prlimit", "--nofile=256:1000"])
    limits = Path(f"/proc/{daemon.process.pid}/limits").read_text()
    assert re.search(r"Max open files +1000 +1000", limits)
    assert re.search(r"warning: \[limits\] connections needs .* allows 1000", daemon.log)


def test_systemd_hears_of_each_state(make_lmsd, tmp_path, cleanup):
    if "#define HAVE_LIBSYSTEMD" not in (BUILD_DIR / "config.h").read_text():
        pytest.skip("built without libsystemd")
    systemd = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(str(tmp_path / "notify"))
    systemd.settimeout(TIMEOUT)
    daemon = make_lmsd(env={"NOTIFY_SOCKET": str(tmp_path / "notify")})
    daemon.reload()
    daemon.stop()
    heard = [systemd.recv(100) for _ in range(4)]
    assert heard == [b"READY=1", b"RELOADING=1", b"READY=1", b"STOPPING=1"]
