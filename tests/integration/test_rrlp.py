"""GSM handsets (TS 51.010 70.10.2.1), with tshark as the judge of what is on the wire."""

import queue
import socket
import struct
import subprocess

import pytest
from support import TIMEOUT, eventually, quote
from support.events import EventStream
from support.native import ANNA, BERT, blamed, client_of
from support.sim import finish, start_sim

MSISDN = "+33199001234"
CIRCLE = "2210ffff1c4111111005b0581c"
POINT = "444444016c16"  # 48 N, 2 E
LOCATING = "the handset is being located"


def tshark(directory, messages, *fields):
    """These fields of each message."""
    capture = directory / "rrlp.pcap"
    capture.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 147) + b"".join(
        struct.pack("<IIII", 0, 0, len(each), len(each)) + each for each in messages))
    output = subprocess.check_output(
        ["tshark", "-n", "-r", capture, "-Tfields", *(f"-e{field}" for field in fields),
         "-o", 'uat:user_dlts:"User 0 (DLT=147)","rrlp","0","","0",""'], text=True, timeout=TIMEOUT)
    return [line.split("\t") for line in output.splitlines()]


def bits(text):
    text = text.replace(" ", "")
    size = (len(text) + 7) // 8
    return int(text.ljust(size * 8, "0"), 2).to_bytes(size, "big")


def located(shape, presence="0 0001000", before="", after=""):
    octets = bytes.fromhex(shape)
    return bits(f"001 0001 {presence} {before} 0 {'1' * 16} 1 {len(octets) - 1:05b}"
                + "".join(f"{octet:08b}" for octet in octets) + after)


class Gateway:
    """Holds each request until it is given an answer, to which it lends the request's reference."""

    def __init__(self, server):
        self.server, self.answers = server, queue.Queue()
        server.answer = self._answer

    def _answer(self, request):
        answer = self.answers.get(timeout=TIMEOUT)
        if isinstance(answer, bytes):
            return 200, {}, bytes([request.body[0] & 0xE0 | answer[0] & 0x1F]) + answer[1:]
        return answer


@pytest.fixture
def gateway(callback):
    return Gateway(callback)


@pytest.fixture
def lmsd(make_lmsd, gateway, make_ua):
    """It has a proxy, which must not be taken for the way to a handset."""
    daemon = make_lmsd(start=False)
    proxy = make_ua(daemon=daemon)
    daemon.configure({"rrlp": {"gateway": gateway.server.url},
                      "sip": {"proxy": f"sip:{proxy.sent_by}"}})
    daemon.start().api.put(f"users/{quote(ANNA)}", {"msisdn": "+33 1 99 00 12 34",
                                                    "initialLabel": "Cab 9"}, expect=201)
    return daemon


def call(api, user=ANNA):
    api.post("emergency-calls", {"id": user}, expect=202)


def locate(api, timeout=20):
    results = api.post("requests", {"targets": {"ids": [ANNA]}, "timeout": timeout}, expect=200)
    return results.json()["results"][-1]


def emergency(api):
    [only] = api.items("emergencies", withAcknowledged="true")
    return only


def test_an_emergency_call_is_raised_at_once_and_located_later(lmsd, api, gateway, tmp_path):
    api.post("labels", {"initialLabel": "Cab 9", "temporaryLabel": "Train 4711"}, expect=200)
    with EventStream(api) as stream:
        call(client_of(api, "server"))
        start = next(event for event in iter(stream.next, None) if event["type"] == "emergency")
    assert (start["transition"], start["location"]["ue"]) == ("start", f"gsm:{MSISDN}")
    call(api)
    [request] = gateway.server.wait()
    assert request.path == "/callback?msisdn=%2B33199001234"
    assert request.headers["Content-Type"] == "application/octet-stream"
    names = ("referenceNumber", "component", "methodType", "msBased", "positionMethod",
             "measureResponseTime", "useMultipleSets")
    assert tshark(tmp_path, [request.body], *(f"rrlp.{name}" for name in names)) == [
        ["1", "0", "1", "127", "1", "7", "1"]]

    # Neither a crash nor a stop loses the emergency or the search.
    for count, kill in ((2, True), (3, False)):
        lmsd.restart(kill=kill)
        assert (emergency(api)["id"], emergency(api)["cause"]) == (start["emergencyId"], LOCATING)
        gateway.server.wait(count)
    api.post(f"emergencies/{start['emergencyId']}/acknowledge", expect=204)
    with EventStream(api) as stream:
        for _ in range(3):
            gateway.answers.put(bytes.fromhex(CIRCLE))
        fix = next(event["location"] for event in iter(stream.next, None)
                   if "position" in event["location"])
    assert (fix["emergency"], fix["label"], fix["position"]["horizontalAccuracy"]) == (
        True, "Train 4711", 9.5)
    assert "cause" not in emergency(api) and emergency(api)["latest"]["position"] == fix["position"]

    gateway.answers.put(bytes.fromhex("220408"))
    call(api)
    eventually(lambda: emergency(api)["cause"] == "the handset has no fix: notEnoughSats")
    second = emergency(api)
    assert second["id"] != start["emergencyId"] and "acknowledgedAt" not in second
    assert second["latest"]["position"] == fix["position"]

    gateway.answers.put(bytes.fromhex(CIRCLE))
    assert locate(api)["location"]["emergency"]
    api.post(f"emergencies/{second['id']}/acknowledge", expect=204)
    gateway.answers.put(bytes.fromhex(CIRCLE))
    assert not locate(api)["location"]["emergency"]
    assert api.items("emergencies", withAcknowledged="true") == []


def test_on_demand_requests_read_what_tshark_reads(api, gateway, tmp_path):
    fixes = [
        (located("00" + POINT), {}),
        (located("30" + POINT + "09071444"), {"horizontalAccuracy": 13.6}),
        (located("80" + POINT + "8005"), {"altitude": -5}),
        (located("00" + POINT, "0 1101000", "1 0 00 00  01 001" + "0" * 16 + "010 0011"), {}),
        (located("00" + POINT, "1 0001000", after="0000000 1 00000001 00000000"), {}),
    ]
    errors = [
        (bits("001 0001 0 0000010 0 1 0 0110 0 00"), "gpsAssDataMissing; it asks for assistance"),
        (bits("001 0001 0 0000010 0 0 1 0000001"), "ganssAssDataMissing"),
        (bits("001 0100 0 0 0 010"), "protocol error: incorrectData"),
    ]
    assert tshark(tmp_path, [message for message, _ in fixes + errors], "gsm_a.gad.deg_of_latitude",
                  "rrlp.locErrorReason", "rrlp.errorCause", "_ws.malformed") == [
        *[["4473924", "", "", ""]] * len(fixes),
        ["", "6", "", ""], ["", "12", "", ""], ["", "", "2", ""]]
    for message, members in fixes:
        gateway.answers.put(message)
        position = locate(api)["location"]["position"]
        del position["measuredAt"], position["receivedAt"]
        assert position == pytest.approx({"lat": 48, "lon": 2, **members}, abs=2.2e-5)

    failures = [(message, "no-fix", cause) for message, cause in errors] + [
        ((200, {}, b"\x02" + bytes.fromhex(CIRCLE)[1:]), "no-fix", "answered reference 0"),
        (bytes.fromhex(CIRCLE)[:-1], "no-fix", "cut short"),
        (403, "denied", "403"), (504, "timeout", "504"), (404, "unreachable", "404")]
    for answer, status, cause in failures:
        gateway.answers.put(answer)
        result = locate(api)
        assert result["status"] == status and cause in result["cause"]
    references = [request.body[0] >> 5 for request in gateway.server.requests]
    assert references[:8] == [1, 2, 3, 4, 5, 6, 7, 1]

    assert locate(api, timeout=0.1)["status"] == "timeout"
    gateway.answers.put(bytes.fromhex(CIRCLE))
    eventually(lambda: len(api.items("history", id=ANNA)) == len(fixes) + 1)

    # The old number may be someone else's by now.
    api.put(f"users/{quote(ANNA)}", {"msisdn": "4711"}, expect=200)
    gateway.answers.put(bytes.fromhex(CIRCLE))
    results = api.post("requests", {"targets": {"ids": [ANNA]}}).json()["results"]
    assert {each["ue"]: each["status"] for each in results} == {
        f"gsm:{MSISDN}": "unreachable", "gsm:4711": "ok"}


def test_a_failure_still_raises_the_emergency(make_lmsd, cleanup):
    lmsd = make_lmsd()
    api = lmsd.api
    api.put(f"users/{quote(ANNA)}", {"msisdn": MSISDN}, expect=201)
    assert blamed(api.post("emergency-calls", {})) == "id"
    client_of(api, "user", BERT).post("emergency-calls", {"id": ANNA}, expect=403)

    def cause_of_call(user):
        call(api, user)
        eventually(lambda: api.items("emergencies")[-1].get("cause") != LOCATING)
        return api.items("emergencies")[-1].get("cause")

    assert cause_of_call(BERT) == "the directory has no msisdn for the user"
    assert cause_of_call(ANNA) == "no RRLP gateway is configured"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        lmsd.reload({"rrlp": {"gateway": f"http://127.0.0.1:{port}/rrlp?site=1"}})
        assert cause_of_call(ANNA).startswith("the RRLP gateway: ")

    sim = start_sim(cleanup, "gateway", f"--port={port}", "--delay=0.1", "--lat=-33", "--lon=151")
    eventually(lambda: locate(api)["status"] == "ok")
    assert cause_of_call(ANNA) is None
    position = api.items("emergencies")[-1]["latest"]["position"]
    assert (position["lat"], position["lon"]) == pytest.approx((-33, 151), abs=0.021)
    sim.terminate()
    assert finish(sim, 0) == {"requests": 2, "fixes": 2}
