"""lms-sim fleet on the wire. Its timing rules are tested in tests/unit/lms-sim/test_radio.c."""

import subprocess
from xml.etree import ElementTree

import pytest
from support import (SERVER_URI, SipMessage, UserAgent, coordinate_codes, eventually,
                     location_type, multipart)
from support.sim import finish, start_sim

RADIO = "sip:radio0001@mc.example.org"
INFO_TYPE = "application/vnd.3gpp.mcptt-info+xml"


class Server:
    """Plays the server to one radio."""

    def __init__(self, cleanup, *arguments, transport="udp", registration=200):
        self.agent = UserAgent(None, SERVER_URI, transport)
        cleanup.callback(self.agent.close)
        self.sim = start_sim(cleanup, "fleet", f"--to={transport}://{self.agent.sent_by}",
                             "--radios=1", "--period=0", *arguments)
        self.register = self.agent.receive(registration)

    def tell(self, content, expect=200, uri=RADIO, identity=None):
        document = f'<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">{content}'
        info = '<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"/>'
        content_type, body = multipart((INFO_TYPE, info),
                                       (location_type(), document + "</location-info>"))
        request = self.agent.build("MESSAGE", body, content_type, uri=uri, identity=identity)
        self.register.reply(request)
        response = self.agent.response(to=request)
        assert expect in (None, response.status), response
        return response

    def configure(self, wanted="", criteria="", scope="Full", **options):
        return self.tell(
            f'<Configuration ConfigScope="{scope}"><NonEmergencyLocationInformation>{wanted}'
            "<minimumIntervalLength>1</minimumIntervalLength></NonEmergencyLocationInformation>"
            f"<TriggeringCriteria>{criteria}</TriggeringCriteria></Configuration>", **options)

    def report(self):
        return ElementTree.fromstring(self.agent.receive().body)[0]

    def ask(self):
        """The names of what the radio reports when asked."""
        self.tell('<Request RequestId="a&amp;&quot;b"/>')
        report = self.report()
        assert report.get("ReportID") == 'a&"b'
        return [child.tag.partition("}")[2] for child in report.find("{*}CurrentLocation")]


def triggers(report):
    return [element.text for element in report.findall("{*}TriggerId")]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_registers_obeys_and_signs_off(cleanup, transport):
    server = Server(cleanup, transport=transport)
    assert (server.register.method, server.register["To"]) == ("REGISTER", f"<{RADIO}>")
    assert server.register["Content-Type"] == "message/sip"
    assert b"urn:uuid:" in SipMessage(server.register.body).parts()[INFO_TYPE]

    server.configure("<GeographicalCoordinate/>")
    assert server.ask() == ["CurrentCoordinate", "anyExt"]
    server.configure("<NeighbouringEcgi/>" * 2, scope="Update")
    assert server.ask() == ["NeighbouringEcgi", "NeighbouringEcgi", "CurrentCoordinate", "anyExt"]
    server.configure("<ServingEcgi/>")
    assert server.ask() == ["CurrentServingEcgi", "anyExt"]

    server.sim.terminate()
    assert server.agent.receive()["Expires"] == "0"
    counts = finish(server.sim, 0)
    assert (counts["configurations"], counts["requests"], counts["acknowledged"]) == (3, 3, 3)


def test_reports_go_to_whoever_configured(cleanup):
    server = Server(cleanup)
    server.configure(criteria='<PeriodicReport TriggerId="p">1</PeriodicReport>',
                     identity="sip:other@mc.example.org")
    message = server.agent.receive()
    assert message.uri == "sip:other@mc.example.org"
    assert message["P-Asserted-Identity"] == f"<{RADIO}>"
    assert message["Accept-Contact"] == "*;+g.3gpp.mcptt;require;explicit"
    assert triggers(ElementTree.fromstring(message.body)[0]) == ["p"]


def test_leaving_an_area_is_reported(cleanup):
    server = Server(cleanup, "--lat=-33", "--lon=-70", "--radius=1")
    corners = "".join(
        "<Corner><longitude><threebytes>{1}</threebytes></longitude>"
        "<latitude><threebytes>{0}</threebytes></latitude></Corner>".format(
            *coordinate_codes(-33 + north * 0.0003, -70 + east * 0.0003))
        for north, east in [(-1, -1), (-1, 1), (1, 1), (1, -1)])
    server.configure(criteria='<GeographicalAreaChange><ExitSpecificAreaType TriggerId="out">'
                     f"<GeographicalArea><PolygonArea>{corners}</PolygonArea></GeographicalArea>"
                     "</ExitSpecificAreaType></GeographicalAreaChange>")
    assert triggers(server.report()) == ["out"]


def test_a_refused_registration_is_not_fatal(cleanup):
    server = Server(cleanup, "--period=0.1", registration=405)
    assert server.report().findtext(".//{urn:x-lmsd:ext:1}UeLabel") == "Radio 0001"


def test_bad_orders_are_refused_and_change_nothing(cleanup):
    server = Server(cleanup)
    server.configure("<ServingEcgi/>")
    for criteria, cause in [('<PeriodicReport TriggerId="p">0</PeriodicReport>', "PeriodicReport"),
                            ("<CellChange><AnyCellChange/></CellChange>", "TriggerId"),
                            ('<ExitSpecificAreaType TriggerId="x"/>', "ExitSpecificAreaType")]:
        assert cause in server.configure(criteria=criteria, expect=400)["Warning"]
    server.tell("<Request/>", expect=400)
    server.tell("<Request", expect=400)
    server.tell('<Request RequestId="r"/>', uri="sip:radio0002@mc.example.org", expect=404)
    assert server.ask() == ["CurrentServingEcgi", "anyExt"]


def test_out_of_coverage_it_cannot_be_reached(cleanup):
    server = Server(cleanup, "--outages=36000")
    eventually(lambda: server.configure(expect=None).status == 480)


def test_reports_are_schema_valid(cleanup, schema_dir):
    server = Server(cleanup, "--period=0.1")
    subprocess.run(["xmllint", "--noout", "--schema",
                    schema_dir / "xsd/mcptt-location-rel18-repaired.xsd", "-"],
                   input=server.agent.receive().body, check=True)


def test_the_daemon_stores_emergencies_and_late_reports(cleanup, lmsd, api):
    counts = finish(start_sim(
        cleanup, "fleet", f"--to=udp://127.0.0.1:{lmsd.port('udp')}", "--radios=10", "--seconds=2",
        "--period=0.2", "--emergencies=7200", "--emergency-seconds=0.2", "--outages=7200",
        "--outage-seconds=0.3"), 0)
    history = api.items("history", label=[f"Radio {number:04}" for number in range(1, 11)])
    assert len(history) == counts["reports"]
    assert counts["late"] > 0
    assert {location["emergency"] for location in history} == {False, True}
    assert not any(location.get("flags") for location in history)


def http_fleet(cleanup, lmsd, *arguments):
    return start_sim(cleanup, "fleet", f"--to={lmsd.url}", *arguments,
                     env={"LMS_TOKEN": lmsd.token})


def test_over_http_it_registers_obeys_and_signs_off(cleanup, lmsd, api):
    everyone = {"targets": {"all": True}}
    wanted = {"report": ["position", "servingCell"],
              "triggers": [{"id": "now", "type": "configurationReceived"}]}
    api.post("configurations", {**everyone, "normal": wanted}, expect=201)
    sim = http_fleet(cleanup, lmsd, "--radios=3", "--period=0")
    eventually(lambda: len(api.items("locations")) == 3)
    location = api.location(RADIO)
    assert (location["triggers"], location["label"], location["flags"]) == (
        ["now"], "Radio 0001", [])
    assert location["network"]["ecgi"].startswith("001010-")
    assert "speed" not in location["position"]

    results = api.post("requests", {**everyone, "timeout": 20}, expect=200).json()["results"]
    assert [result["status"] for result in results] == ["ok"] * 3
    sim.terminate()
    assert finish(sim, 0)["acknowledged"] == 6
    assert len(api.items("history", id=RADIO)) == 2
    assert api.items("registrations") == []


def test_over_http_history_is_uploaded_or_waits_to_be_fetched(cleanup, lmsd, api):
    def transfer(action):
        body = {"targets": {"ids": [RADIO]}, "action": action}
        path = api.post("history-requests", body, expect=201).headers["Location"]
        return api.get(path, {"wait": "true"}).json()["transfers"][0]

    def uploaded(user):
        return [each for each in api.items("history", id=user) if each.get("uploaded")]

    patchy = "--radios=1", "--period=0.05", "--outages=18000", "--outage-seconds=0.2"
    http_fleet(cleanup, lmsd, *patchy, "--hold-history")
    http_fleet(cleanup, lmsd, *patchy, "--first=2")
    eventually(lambda: uploaded("sip:radio0002@mc.example.org"))
    eventually(lambda: transfer("status").get("status", {}).get("stored"))
    assert uploaded(RADIO) == []
    assert eventually(lambda: transfer("fetch")["received"]) == len(uploaded(RADIO))


def test_over_http_bad_options_are_refused(cleanup):
    for argument, cause in [("--to=http://127.0.0.1:1", "LMS_TOKEN"), ("--to=http://", "--to"),
                            ("--hold-history", "http://")]:
        assert cause in finish(start_sim(cleanup, "fleet", argument), 2)
