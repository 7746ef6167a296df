"""Makes a database with every kind of record and log entry, for test_released_database.py.

The one in 12225f7/ was made by that commit's programs, and must never be made again by later ones:

    make -C BUILD lmsd lmsd-faulty
    cd tests/integration
    LMS_BUILD_DIR=BUILD /usr/bin/python3 -m released.make_database released/12225f7

Beside it go its master key, and in expected.json its tokens and what that version answered from
it. These secrets guard nothing else.
"""

import contextlib
import json
import shutil
import socket
import sys
import tempfile
import time
from pathlib import Path

from support import TIMEOUT, CallbackServer, Daemon, UserAgent, eventually, program, quote, seal
from support.events import EventStream
from support.mcx import instruction, register
from support.native import ANNA, BERT, CARL, client_of, located, submit

KEEP_ALL = {"store": {"retention": 0, "audit_retention": 0}}
FAR_OFF = "2200-01-01T00:00:00Z"
ALICE, DORA = "sip:alice@example.org", "sip:dora@mc.example.org"
ANNA_DATA, CARL_DATA = "sip:anna@data.example.org", "sip:carl@data.example.org"
DRIVER = "sip:driver-9@rail.example.org"
EVENT_TYPES = ["location", "history", "emergency", "label", "area"]
YEAR = 365 * 24 * 3600


def circle(lat, **members):
    return {"geometry": {"type": "Point", "coordinates": [2, lat]}, "radius": 1000, **members}


def add_directory(api):
    """Returns the tokens."""
    api.put(f"users/{quote(ANNA)}", {
        "otherIds": [ANNA_DATA], "sipIdentities": ["sip:radio-42@ims.example.org"],
        "initialLabel": "Radio 0042", "msisdn": "+33612345678",
        "sharesWith": {"groups": ["fire"]}}, expect=201)
    api.put(f"users/{quote(BERT)}", {"rights": {
        "locate": {"groups": ["fire"]}, "history": {"ids": [ANNA]}, "configure": {"all": True},
        "label": {"aliases": [DRIVER]}, "subscribe": True}}, expect=201)
    api.put("groups/fire", {"members": [ANNA, BERT]}, expect=201)
    api.put("groups/empty", {"members": []}, expect=201)
    api.put(f"aliases/{quote(DRIVER)}", {"members": [CARL]}, expect=201)
    # The key of tests/samples/report-encrypted.xml.
    api.put("keys/20000001", {"user": ALICE, "key": bytes(range(16)).hex()}, expect=201)
    return {"bert": client_of(api, "user", BERT, expiresAt=FAR_OFF, note="Console 1").token,
            "val": client_of(api, "server", "val-1").token}


def add_watchers(api, tokens, callback):
    api.put("areas/depot", circle(48, name="Dépôt", margin=200), expect=201)
    api.put("areas/moved", circle(48), expect=201)
    api.put("areas/gone", circle(10), expect=201)
    api.put("areas/field", {"geometry": {"type": "Polygon", "coordinates": [
        [[3, 50], [4, 50], [4, 51], [3, 50]]]}}, expect=201)
    api.with_token(tokens["bert"]).post("subscriptions", {
        "targets": {"groups": ["fire"]}, "events": ["location", "emergency", "area"],
        "callback": callback.url, "secret": "0123456789abcdef", "expiresAt": FAR_OFF}, expect=201)
    fence = {"eventId": "LM_LOCATION_AREA_MONITOR",
             "locAreaMon": [{"locInfoCri": {"geoArea": seal.circle(60, 2, 1000)}}]}
    seal.create(api.with_token(tokens["val"]), seal.EVENTS, seal.subscription(callback, fence))


def add_log(api, radio):
    radio.report(47, 1, label="Radio 7", ecgi="001010-0000123", triggers=["p"])
    submit(api, {"ids": [ANNA], "network": {"ecgi": "001010-0000124"}, "position": {
        "lat": 48, "lon": 2, "altitude": 35, "horizontalAccuracy": 9, "verticalAccuracy": 6,
        "speed": 10, "bearing": 90}})
    submit(api, located(ANNA, 47.5, measuredAt="2026-06-01T00:00:00Z"))  # late
    submit(api, located(ANNA, 47.6, measuredAt="2026-06-02T00:00:00Z", uploaded=True))
    submit(api, {"ids": [ANNA], "network": {"ecgi": "001010-0000125"}})  # no fix
    submit(api, located(BERT, 48.0085))  # within the depot's border, but not its margin
    submit(api, {**located(CARL, 49, emergency=True), "ids": [CARL, CARL_DATA]})
    submit(api, located(CARL, 49.1))
    api.post(f"emergencies/{api.items('emergencies')[0]['id']}/acknowledge", expect=204)
    submit(api, located(CARL, 49.2, emergency=True))
    for rule in [{"initialLabel": "Radio 0042", "temporaryLabel": "Pump 1"},
                 {"ids": [BERT], "initialLabel": "Spare", "temporaryLabel": "Chief"}]:
        api.post("labels", rule, expect=200)
    api.put("areas/moved", circle(20), expect=200)
    api.delete("areas/gone", expect=204)


def set_clock_ahead(path, seconds):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.bind("")
        line.settimeout(TIMEOUT)
        line.sendto(str(seconds).encode(), path)
        assert line.recv(10) == b"done"


def add_short_lived(api, radio, callback):
    """A registration lasts a month at most and a label's timeout ten years."""
    api.post("labels", {"ids": [ALICE], "temporaryLabel": "Crew", "timeout": 3600}, expect=200)
    register(radio)
    made = api.post("configurations", {
        "targets": {"ids": [DORA]}, "callback": callback.url, "expiresAt": FAR_OFF,
        "normal": {"triggers": [{"id": "p", "type": "periodic", "seconds": 15}]}}, expect=201)
    instruction(radio, "Configuration")
    path = made.headers["Location"] + "/deliveries"
    eventually(lambda: api.get(path).json()["counts"]["acknowledged"])


def record_answers(api):
    paths = ["users", "groups", "aliases", "keys", "tokens", "labels", "areas", "registrations",
             "areas/depot/locations", "subscriptions", "configurations", "emergencies",
             "locations", *(f"history?id={quote(user)}" for user in (ANNA, BERT, CARL_DATA, DORA))]
    paths += [f"configurations/{each['id']}/deliveries" for each in api.items("configurations")]
    return {path: api.get(path, expect=200).json()["items"] for path in paths}


def read_log(api):
    """Up to the end of an area, which add_log makes last."""
    with EventStream(api, last_id=0, type=EVENT_TYPES) as stream:
        events = [stream.next()]
        while events[-1].get("transition") != "ended":
            events.append(stream.next())
    return events


def main(target):
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        callback = stack.enter_context(contextlib.closing(CallbackServer()))
        saboteur = str(directory / "saboteur")
        lmsd = Daemon(directory, KEEP_ALL, env={"LMS_SABOTEUR": saboteur})
        stack.callback(lmsd.close)
        api = lmsd.start().api
        radio = stack.enter_context(contextlib.closing(UserAgent(lmsd, DORA)))
        tokens = add_directory(api)
        add_watchers(api, tokens, callback)
        add_log(api, radio)
        eventually(lambda: not any(each["backlog"] for each in api.items("subscriptions")))
        lmsd.stop()

        # What cannot be made to last is made a century ahead, so that it never expires in a test.
        lmsd.program = program("lmsd-faulty")
        lmsd.start()
        set_clock_ahead(saboteur, 100 * YEAR)
        add_short_lived(api, radio, callback)
        time.sleep(2)  # for the cursors to be saved
        lmsd.stop()
        target.mkdir(exist_ok=True)
        for name in "lms.db", "master.key":
            shutil.copyfile(directory / name, target / name)

        lmsd.program = program("lmsd")
        lmsd.start()
        audit = api.items("audit", to=FAR_OFF)
        expected = {"tokens": tokens, "audit": audit, "answers": record_answers(api),
                    "events": read_log(api)}
        text = json.dumps(expected, indent=1, ensure_ascii=False)
        (target / "expected.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
