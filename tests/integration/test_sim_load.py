"""lms-sim load and verify, against the daemon and against a server that misbehaves."""

import contextlib
import subprocess

import pytest
from support import UserAgent, eventually
from support.sim import finish, start_sim


def environment(lmsd):
    return {"LMS_URL": lmsd.url, "LMS_TOKEN": lmsd.token}


def address(lmsd, transport="udp"):
    return f"--to={transport}://127.0.0.1:{lmsd.port(transport)}"


def to(server):
    return f"--to=udp://{server.sent_by}"


@pytest.fixture
def server(cleanup):
    return cleanup.enter_context(contextlib.closing(UserAgent(None, None)))


@pytest.mark.parametrize("transport, manner", [("udp", []), ("udp", ["--runs"]), ("tcp", [])])
def test_every_report_is_acknowledged_and_found(cleanup, lmsd, api, transport, manner):
    result = finish(start_sim(cleanup, "load", address(lmsd, transport), "--users=120",
                              "--count=300", "--emergencies=10", "--verify", *manner,
                              env=environment(lmsd)), 0)
    assert result["statuses"] == {"200": 300}
    assert (result["stored"], result["missing"], result["duplicates"]) == (300, 0, 0)
    assert result["emergenciesSent"] == result["emergenciesAcknowledged"] == 30
    assert 850 < result["messageBytes"] < 1000
    places = {(item["position"]["lat"], item["position"]["lon"]) for item in api.items("locations")}
    assert len(places) == 120


def test_what_was_acknowledged_survives_kill_9(cleanup, lmsd, api, tmp_path):
    ledger = f"--ledger={tmp_path / 'ledger'}"
    load = start_sim(cleanup, "load", address(lmsd), "--users=50", "--window=32", ledger)
    eventually(lambda: len(api.items("history", id="sip:user0000049@mc.example.org")) > 3)
    lmsd.kill()
    acknowledged = finish(load, 3)["acknowledged"]
    found = finish(start_sim(cleanup, "verify", ledger, env=environment(lmsd.start())), 0)
    assert found["stored"] >= acknowledged > 100


def test_an_earlier_run_does_not_hide_a_loss(cleanup, server, lmsd):
    finish(start_sim(cleanup, "load", address(lmsd), "--count=3"), 0)
    load = start_sim(cleanup, "load", to(server), "--count=3", "--verify", env=environment(lmsd))
    for status in (200, 503, 200):
        server.receive(status)
    result = finish(load, 4)
    assert (result["stored"], result["missing"]) == (0, 2)


def test_refusals_and_silence_are_counted(cleanup, server):
    load = start_sim(cleanup, "load", to(server), "--count=3", "--timeout=2")
    for status in (200, 503, None):
        server.receive(status)
    result = finish(load, 1)
    assert result["statuses"] == {"200": 1, "503": 1}
    assert result["unanswered"] == 1 and result["retransmissions"] >= 1


def test_latency_counts_from_when_a_report_was_due(cleanup, server):
    load = start_sim(cleanup, "load", to(server), "--count=5", "--rate=1000", "--window=1")
    first = server.receive(None)
    with pytest.raises(TimeoutError):
        server.receive(timeout=0.3)
    server.answer(first)
    for _ in range(4):
        server.receive()
    assert finish(load, 0)["latencyMs"]["p50"] > 250


def test_the_report_is_schema_valid(cleanup, server, schema_dir):
    load = start_sim(cleanup, "load", to(server), "--count=2", "--emergencies=50")
    for _ in range(2):
        subprocess.run(["xmllint", "--noout", "--schema",
                        schema_dir / "xsd/mcptt-location-rel17.xsd", "-"],
                       input=server.receive().body, check=True)
    finish(load, 0)


@pytest.mark.parametrize("argument, cause", [
    ("--users=0", "--users takes a whole number from 1"),
    ("--rate=fast", "not 'fast'"),
    ("--user=3", "unknown option '--user=3'"),
    ("--to=udp://127.0.0.1:99999", "--to: expected"),
    ("--uri=sip:a@b\r\nX: y", "--uri: expected"),
    ("--verify", "set LMS_URL"),
])
def test_bad_options_are_refused_with_the_cause(cleanup, server, argument, cause):
    assert cause in finish(start_sim(cleanup, "load", to(server), argument), 2)


def test_a_damaged_ledger_is_refused(cleanup, tmp_path):
    (tmp_path / "ledger").write_text('{"users": 1}')
    verify = start_sim(cleanup, "verify", f"--ledger={tmp_path / 'ledger'}")
    assert "not a file that" in finish(verify, 2)
