"""Configurations and requests to clients over SIP, and third-party registration."""

import concurrent.futures
from xml.etree import ElementTree

import pytest
from support import SERVER_URI, eventually, multipart, quote
from support.mcx import (assert_silent, info_type, instruction, local_name, location_of,
                         own_register, register, text_at, triggers_of)
from support.native import ANNA, BERT, CARL
from support.sim import finish, start_sim

CLIENT = "urn:uuid:00000000-0000-4000-8000-000000000001"
PERIODIC = {"id": "p", "type": "periodic", "seconds": 15}
TRIANGLE = [{"lat": 48, "lon": 2}, {"lat": 49, "lon": 2}, {"lat": 48, "lon": 3}]
RULE = {"minPeriod": 5, "minDistance": 50, "persistence": 2, "additionalTime": 60}


def enter_and_exit(place, element, *values):
    return [({"type": way.lower() + place, "value": value}, f"{way}Specific{element}")
            for way in ("Enter", "Exit") for value in values]


RELEASE_17 = [
    ({"type": "periodic", "seconds": 15}, "PeriodicReport"),
    ({"type": "distance", "metres": 100}, "TravelledDistance"),
    ({"type": "cellChange"}, "AnyCellChange"),
    ({"type": "trackingAreaChange"}, "AnyTrackingAreaChange"),
    ({"type": "plmnChange"}, "AnyPlmnChange"),
    ({"type": "mbmsSaChange"}, "AnyMbmsSaChange"),
    ({"type": "mbsfnAreaChange"}, "AnyMbsfnAreaChange"),
    ({"type": "areaChange"}, "AnyAreaChange"),
    ({"type": "enterArea", "area": {"corners": TRIANGLE}}, "EnterSpecificAreaType"),
    ({"type": "exitArea", "area": {"centre": TRIANGLE[0], "radius": 500}}, "ExitSpecificAreaType"),
    ({"type": "logOn"}, "InitialLogOn"),
    ({"type": "groupCall"}, "GroupCallNonEmergency"),
    ({"type": "privateCall"}, "PrivateCallNonEmergency"),
    ({"type": "configurationReceived"}, "LocationConfigurationReceived"),
    ({"type": "aliasActivation"}, "FunctionalAliasActivation"),
    ({"type": "aliasDeactivation"}, "FunctionalAliasDeactivation"),
    *enter_and_exit("Cell", "Cell", "001010-0000123", "001010-0000124"),
    *enter_and_exit("TrackingArea", "TrackingArea", "001010-00A1"),
    *enter_and_exit("Plmn", "Plmn", "001010"),
    *enter_and_exit("MbmsSa", "MbmsSa", "1", "2"),
    *enter_and_exit("MbsfnArea", "MbsfnArea", "1", "2"),
]
RELEASE_18 = [
    ({"type": "adaptive", "adaptive": RULE, "inactive": RULE}, "AddaptiveTrigger"),
    ({"type": "ratChange"}, "AnyRatTypeChange"),
    ({"type": "nrTrackingAreaChange"}, "Any5GTrackingAreaChange"),
    ({"type": "mbsFsaChange"}, "Any5GMbsfsaAreaChange"),
    *enter_and_exit("Cell", "NRCell", "001010-000000123"),
    *enter_and_exit("NrTrackingArea", "5GTrackingArea", "00A1", "0000A2"),
    *enter_and_exit("MbsFsa", "5GMbsfsaArea", "00AB12", "00AB13"),
]
ITEMS = {"servingCell": "ServingEcgi", "neighbourCells": "NeighbouringEcgi", "mbmsSa": "MbmsSaId",
         "mbsfnArea": "MbsfnArea", "position": "GeographicalCoordinate",
         "servingNrCell": "ServingNcgi", "neighbourNrCells": "NeighbouringNcgi",
         "mbsFsa": "NR5GMbsfsaArea", "velocity": "R_BearingAndSpeed"}


def configure(api, *users, triggers=(PERIODIC,), **members):
    body = {"targets": {"ids": users}, "normal": {"triggers": triggers}, **members}
    return api.post("configurations", body, expect=201).json()["id"]


def deliveries(api, configuration):
    return api.get(f"configurations/{configuration}/deliveries", expect=200).json()


@pytest.fixture
def locate(api):
    """Begins POST /requests, and gives a function that waits for {user: result}."""
    with concurrent.futures.ThreadPoolExecutor() as pool:
        def begin(*users, **members):
            call = pool.submit(api.post, "requests", {"targets": {"ids": users}, **members},
                               expect=200)
            return lambda: {result["id"]: result for result in call.result().json()["results"]}

        yield begin


def test_each_service_gets_its_own_headers_and_bodies(api, make_ua, locate):
    for service, user, transport in [("mcptt", ANNA, "udp"), ("mcdata", BERT, "tcp"),
                                     ("mcvideo", CARL, "udp")]:
        radio = make_ua(user, transport)
        radio.report(service=service)
        configure(api, user, triggers=[{"id": "on", "type": "logOn"}])
        configuration = radio.receive()
        results = locate(user)
        request = radio.receive()
        for message in configuration, request:
            assert (message.method, message.uri, message["To"]) == ("MESSAGE", user, f"<{user}>")
            assert message["Accept-Contact"] == (
                f'*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.{service}"'
                ";require;explicit")
            assert message["P-Asserted-Identity"] == f"<{SERVER_URI}>"
            assert message["P-Asserted-Service"] == f"urn:urn-7:3gpp-service.ims.icsi.{service}"
            info = ElementTree.fromstring(message.parts()[info_type(service)])
            assert info.tag == f"{{urn:3gpp:ns:{service}Info:1.0}}{service}info"
            assert info.findtext(
                f"{{*}}{service}-Params/{{*}}{service}-request-uri/{{*}}{service}URI") == user
        events = location_of(configuration, service).find(
            f".//{{*}}{service.capitalize()}SignallingEvent")
        assert triggers_of(events) == {"on": "InitialLogOn"}
        radio.report(50, 3, service=service,
                     report_id=location_of(request, service)[0].get("RequestId"))
        result = results()[user]
        assert (result["status"], round(result["location"]["position"]["lat"])) == ("ok", 50)


def test_every_trigger_in_full_update_and_stop(api, ua):
    def numbered(cases, prefix):
        return ([{"id": f"{prefix}{i}", **trigger} for i, (trigger, _) in enumerate(cases)],
                {f"{prefix}{i}": element for i, (_, element) in enumerate(cases)})

    ua.report()
    triggers, elements = numbered(RELEASE_17, "<old&")
    old = configure(api, ANNA, triggers=triggers, emergency={
        "minInterval": 1, "triggers": [{"id": "sos", "type": "periodic", "seconds": 2}]})
    full = instruction(ua, "Configuration")
    assert full.get("ConfigScope") == "Full"
    assert triggers_of(full.find("{*}TriggeringCriteria")) == elements
    assert triggers_of(full.find(".//{*}EmergencyTriggeringCriteria")) == {"sos": "PeriodicReport"}
    assert text_at(full, "EnterSpecificCell") == f"001010{0x123:028b}"
    assert text_at(full, "ExitSpecificTrackingArea") == f"001010{0xA1:016b}"
    assert len(full.findall(".//{*}ExitSpecificAreaType//{*}Corner")) == 15
    eventually(lambda: deliveries(api, old)["counts"]["acknowledged"] == 1)

    triggers, elements = numbered(RELEASE_18, "new")
    new = configure(api, ANNA, normal={"report": list(ITEMS), "triggers": triggers},
                    emergency={"minInterval": 1, "triggers": [
                        {"id": "sos", "type": "periodic", "seconds": 2}]})
    update = instruction(ua, "Configuration", releases=[18])
    assert update.get("ConfigScope") == "Update"
    sent = triggers_of(update.find("{*}TriggeringCriteria"))
    assert {name: sent[name] for name in sent if "." not in name} == elements
    assert len(update.find(".//{*}AddaptiveTrigger")) == 8
    wanted = {local_name(each) for each in update.find("{*}NonEmergencyLocationInformation").iter()}
    assert wanted >= set(ITEMS.values())
    eventually(lambda: deliveries(api, new)["counts"]["acknowledged"] == 1)

    api.delete(f"configurations?target={quote(ANNA)}", expect=204)
    stop = instruction(ua, "Configuration")
    assert stop.get("ConfigScope") == "Full"
    assert [local_name(each) for each in stop.iter()] == [
        "Configuration", "TriggeringCriteria", "GeographicalAreaChange"]


def test_clients_that_refuse_keep_silent_or_use_anothers_id(api, make_ua, locate):
    answers = {403: "denied", 603: "denied", 480: "unreachable", 604: "unreachable",
               None: "timeout", 200: "timeout"}
    radios = {answer: make_ua(f"sip:says-{answer}@mc.example.org") for answer in answers}
    for radio in radios.values():
        radio.report()
    results = locate(*(radio.identity for radio in radios.values()), timeout=3)
    ids = {answer: instruction(radio, "Request", answer, releases=[]).get("RequestId")
           for answer, radio in radios.items()}
    radios[200].report(10, 10, report_id=ids[None])
    results = results()
    assert {answer: results[radio.identity]["status"]
            for answer, radio in radios.items()} == answers
    assert results[radios[480].identity]["cause"] == "480 Temporarily Unavailable"
    assert round(results[radios[None].identity]["location"]["position"]["lat"]) == 48

    configuration = configure(api, radios[603].identity)
    radios[603].answer(radios[603].receive(None), 603, {"Warning": '399 radio "not now"'})
    failed = eventually(lambda: [item for item in deliveries(api, configuration)["items"]
                                 if item["state"] == "failed"])
    assert failed[0]["cause"] == '603 Decline: "not now"'


def test_the_proxy_goes_before_the_flow_and_finds_users_never_heard(lmsd, api, make_ua):
    radio, proxy = make_ua(), make_ua("sip:proxy.example.org", "tcp")
    radio.report()
    lmsd.reload({"sip": {"proxy": f"sip:{proxy.sent_by};transport=tcp"}})
    api.put(f"users/{quote(BERT)}", {"sipIdentities": ["sip:0042@ims.example.org"]}, expect=201)
    configure(api, ANNA, BERT)
    messages = [proxy.receive(), proxy.receive()]
    assert {message.uri for message in messages} == {ANNA, "sip:0042@ims.example.org"}
    assert messages[0]["Route"] == f"<sip:{proxy.sent_by};transport=tcp;lr>"
    assert_silent(radio)

    lmsd.configure({"sip": {"proxy": "http://proxy.example.org"}})
    assert "must be like sip:" in lmsd.run("--check").stderr


def test_a_unit_is_reached_the_way_it_last_came(api, make_ua):
    before, after = make_ua(), make_ua(transport="tcp")
    before.report()
    after.report()
    configure(api, ANNA)
    instruction(after, "Configuration")
    assert_silent(before)


def registered(api):
    return api.get("registrations", expect=200).json()["items"]


def test_registration_from_start_to_end(lmsd, api, make_ua, locate):
    radio = make_ua("sip:0042@ims.example.org")
    api.put(f"users/{quote(ANNA)}", {"sipIdentities": [radio.identity]}, expect=201)
    configuration = configure(api, ANNA)
    response = register(radio, multipart(
        ("application/3gpp-ims+xml", "<ims-3gpp/>"),
        own_register(radio.identity, CLIENT, "mcdata"),
        ("message/sip", "SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP 127.0.0.1\r\nFrom: <sip:a@b>;tag=1\r\n"
         "To: <sip:a@b>\r\nCall-ID: other\r\nCSeq: 1 REGISTER\r\nContent-Length: 0\r\n\r\n")))
    assert (response["Expires"], response["Contact"]) == (
        "600", "<sip:scscf.ims.example.org>;expires=600")
    assert triggers_of(instruction(radio, "Configuration", service="mcdata")) == {
        "p": "PeriodicReport"}
    [first] = registered(api)
    assert (first["ids"], first["clientId"]) == ([ANNA], CLIENT)
    eventually(lambda: deliveries(api, configuration)["counts"]["acknowledged"] == 1)

    register(radio, expires=7200, cseq=2)
    assert_silent(radio)
    [refreshed] = registered(api)
    assert refreshed["clientId"] == CLIENT and refreshed["expiresAt"] > first["expiresAt"]

    lmsd.restart(same_ports=True)
    results = locate(ANNA)
    request = instruction(radio, "Request", service="mcdata")
    radio.report(service="mcdata", report_id=request.get("RequestId"))
    assert results()[ANNA]["location"]["ue"] == CLIENT

    register(radio, client_id=CLIENT, call_id="boot-2")  # it has forgotten its configuration
    assert instruction(radio, "Configuration").get("ConfigScope") == "Full"

    for _ in range(2):
        assert register(radio, ("message/sip", "broken"), expires=0)["Expires"] == "0"
    assert registered(api) == []
    assert locate(ANNA)()[ANNA]["status"] == "unreachable"

    assert register(radio, (None, ""), expires=1)["Expires"] == "1"
    eventually(lambda: registered(api) == [])


@pytest.mark.config({"sip": {"unknown_users": "reject"}})
def test_bad_registrations_change_nothing(api, ua):
    assert "141 user unknown" in register(ua, expect=404)["Warning"]
    api.put(f"users/{quote(ANNA)}", {}, expect=201)
    assert "Expires" in register(ua, expires="soon", expect=400)["Warning"]
    assert "message/sip" in register(ua, ("message/sip", "broken"), expect=400)["Warning"]
    assert "info body" in register(ua, client_id="<", expect=400)["Warning"]
    assert "client-id" in register(ua, client_id="x" * 300, expect=400)["Warning"]
    assert registered(api) == []


def test_the_simulated_fleet_registers_and_obeys(lmsd, api, cleanup, locate):
    configuration = configure(api, targets={"all": True}, normal={
        "report": ["position", "servingCell", "velocity"],
        "triggers": [{"id": "tick", "type": "periodic", "seconds": 1}]})
    sim = start_sim(cleanup, "fleet", f"--to=udp://127.0.0.1:{lmsd.port('udp')}", "--radios=20",
                    "--period=0")
    eventually(lambda: deliveries(api, configuration)["counts"]["acknowledged"] == 20)
    results = locate(*(item["ids"][0] for item in registered(api)), timeout=20)()
    assert [result["status"] for result in results.values()] == ["ok"] * 20

    def all_report_periodically():
        locations = api.get("locations", expect=200).json()["items"]
        assert all(item.get("configurationIds") == [configuration] and "speed" in item["position"]
                   and item["triggers"] == ["tick"] for item in locations)
        return len(locations) == 20

    eventually(all_report_periodically)
    sim.terminate()
    assert finish(sim, 0)["requests"] == 20
    assert registered(api) == []
