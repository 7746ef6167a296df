"""Subscriptions with a sip: callback."""

import pytest
from support import SERVER_URI, coordinate_codes, eventually, location_type, quote
from support.mcx import OURS, assert_silent, location_of, report_of, text_at
from support.native import ANNA, BERT, blamed, located, submit

ANNA_DATA = "sip:anna@mcdata.example.org"
TIME = "2026-01-02T03:04:05.000Z"


def subscribe(api, callback, expect=201, **members):
    return api.post("subscriptions", {"targets": {"all": True}, "callback": callback, **members},
                    expect=expect)


def last_error(api, response):
    path = f"subscriptions/{response.json()['id']}"
    return eventually(lambda: api.get(path, expect=200).json().get("lastError"))


def test_each_service_is_notified_in_its_own_body(api, make_ua):
    servers = {service: make_ua() for service in ("mcptt", "mcdata", "mcvideo")}
    callbacks = {"mcptt": f"sip:as@{servers['mcptt'].sent_by}",
                 "mcdata": f"sip:mcdata-1@{servers['mcdata'].sent_by}",
                 "mcvideo": f"sip:as@{servers['mcvideo'].sent_by};service=mcvideo"}
    ids = {service: subscribe(api, callback, events=["location", "history"]).json()["id"]
           for service, callback in callbacks.items()}
    api.post("labels", {"ids": [ANNA], "temporaryLabel": "Pump <2> & \"ü\""}, expect=200)
    submit(api, {
        "ids": [ANNA, ANNA_DATA], "initialLabel": "Radio 0042", "triggers": ["PERIODIC"],
        "aliases": ["sip:driver-9@rail.example.org"],
        "position": {"lat": -33.8688, "lon": 151.2093, "altitude": 35, "horizontalAccuracy": 9.5,
                     "verticalAccuracy": 5.9, "speed": 13.9, "bearing": 90},
        "network": {"ecgi": "001010-0000123", "ncgi": "001010-000000123", "mbmsSais": [2, 3],
                    "neighbours": ["001010-000000124", "001010-0000125"], "mbsfnArea": 1,
                    "mbsFsas": ["00AB12"]}})
    submit(api, located(ANNA, 1, 1, measuredAt=TIME))

    for service, server in servers.items():
        message = server.receive()
        assert (message.uri, message["Content-Type"]) == (callbacks[service],
                                                          location_type(service))
        assert message["Accept-Contact"] == f"*;+g.3gpp.{service};require;explicit"
        assert message["P-Asserted-Identity"] == f"<{SERVER_URI}>"
        report = report_of(message, service)
        assert [text_at(report, name) for name in (
            f"{service}-reporting-uri", "TriggerId", "latitude", "longitude", "altitude",
            "CurrentServingEcgi")] == [
            ANNA, "PERIODIC", "11545408", "7046864", "35", f"001010{0x123:028b}"]
        assert text_at(report, "BearingAndSpeed").startswith("305A0032")  # 90 degrees, 50 km/h
        notification = report.find(f".//{OURS}Notification")
        assert [notification.get(name) for name in (
            "subscriptionId", "event", "initialLabel", "history")] == [
            ids[service], "location", "Radio 0042", None]
        assert [(user.text, user.get("label")) for user in notification] == [
            (ANNA, 'Pump <2> & "ü"'), (ANNA_DATA, 'Pump <2> & "ü"')]

        late = report_of(server.receive(), service)
        assert late.find(f".//{OURS}Notification").get("history") == "true"
        assert text_at(late, "locTimestamp") == TIME


def test_what_a_server_refuses_comes_again_in_order_and_in_batches(api, make_ua):
    server = make_ua(transport="tcp")
    subscription = subscribe(api, f"sip:as@{server.sent_by};transport=tcp;batch=3",
                             events=["location"])
    submit(api, located(ANNA, 1))
    first = server.receive(None)
    submit(api, *(located(BERT, lat) for lat in range(2, 7)))
    server.answer(first, 503, {"Retry-After": "1 (busy)"})
    assert last_error(api, subscription) == "503 Service Unavailable"
    batches = []
    while sum(map(len, batches)) < 6:
        reports = location_of(server.receive(), releases=[18])
        batches.append([int(text_at(report, "latitude")) for report in reports])
    assert sum(batches, []) == [coordinate_codes(lat, 0)[0] for lat in range(1, 7)]
    assert max(map(len, batches)) == 3


def test_an_emergency_is_told_as_one(api, make_ua, ua):
    server = make_ua()
    subscribe(api, f"sip:as@{server.sent_by}", events=["emergency"])
    for emergency, kind, transition in (True, "Emergency", "start"), (False, "NonEmergency", "end"):
        ua.report(emergency=emergency)
        report = report_of(server.receive())
        notification = report.find(f".//{OURS}Notification")
        assert (report.get("ReportType"), notification.get("event"),
                notification.get("transition")) == (kind, "emergency", transition)


@pytest.mark.config({"callbacks": {"allow": "127.0.0.2/32"}})
def test_callbacks_reach_only_allowed_addresses(lmsd, api, make_ua):
    server = make_ua()
    subscribe(api, f"sip:as@{server.sent_by}", expect=403)
    for callback in ("sip:as@127.0.0.2;service=mcfax", "sip:as@127.0.0.2;batch=0", "sip:",
                     "sip:as@127.0.0.2;transport=sctp", "sip:as@127.0.0.2\r\nX: y"):
        assert blamed(subscribe(api, callback, expect=400)) == "callback"

    by_name = subscribe(api, f"sip:as@localhost:{server.port}")
    submit(api, located(ANNA))
    assert "not among those allowed" in last_error(api, by_name)
    assert_silent(server)
    lmsd.reload({"callbacks": {"allow": "127.0.0.1/32"}})
    assert text_at(report_of(server.receive()), "mcptt-reporting-uri") == ANNA
    api.delete(f"subscriptions/{quote(by_name.json()['id'])}", expect=204)
