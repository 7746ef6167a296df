"""A client asks where others are, or configures them (TS 24.379 13.2.2A and 13.2.3.2)."""

from xml.etree import ElementTree

import pytest
from support import SERVER_URI, coordinate_codes, eventually, location_type, quote
from support.mcx import (OURS, ask, assert_silent, info_part, info_type, instruction, location_of,
                         register, report_of, text_at, triggers_of)
from support.native import ANNA, BERT, CARL

DRIVER = "sip:driver-9@rail.example.org"
REQUEST = '<Request RequestId="a&amp;1"/>'
STOP = '<Configuration ConfigScope="Full"><TriggeringCriteria/></Configuration>'


def configuration(criteria, scope="Full"):
    return (f'<Configuration ConfigScope="{scope}"><NonEmergencyLocationInformation>'
            "<GeographicalCoordinate/></NonEmergencyLocationInformation>"
            f"<TriggeringCriteria>{criteria}</TriggeringCriteria></Configuration>")


def latitude_code(lat):
    return str(coordinate_codes(lat, 0)[0])


@pytest.fixture
def radios(api, make_ua):
    """Anna may locate and configure everyone. Bert and Carl have reported."""
    rights = {"locate": {"all": True}, "configure": {"all": True}}
    api.put(f"users/{quote(ANNA)}", {"rights": rights}, expect=201)
    anna, bert, carl = (make_ua(user) for user in (ANNA, BERT, CARL))
    bert.report(50, 3, label="Pump <2>")
    carl.report(51, 4)
    return anna, bert, carl


def test_a_request_is_answered_from_the_store_or_by_the_target(api, radios):
    anna, bert, carl = radios
    api.put(f"users/{quote(CARL)}", {"sharesWith": {"ids": [BERT]}}, expect=201)
    ask(anna, REQUEST, CARL, "sip:nobody@mc.example.org", BERT, service="mcvideo")
    message = anna.receive()
    assert (message.uri, message["Content-Type"]) == (ANNA, location_type("mcvideo"))
    assert message["Accept-Contact"] == "*;+g.3gpp.mcvideo;require;explicit"
    assert message["P-Asserted-Identity"] == f"<{SERVER_URI}>"
    report = report_of(message, "mcvideo")
    assert (report.get("ReportID"), text_at(report, "mcvideo-reporting-uri")) == ("a&1", BERT)
    assert (text_at(report, "latitude"), text_at(report, "UeLabel")) == (
        latitude_code(50), "Pump <2>")
    for radio in radios:
        assert_silent(radio)

    api.put(f"aliases/{quote(DRIVER)}", {"members": [BERT]})
    alias = info_part("<anyExt><location-of-functional-alias-URI><mcpttURI>"
                      f"{DRIVER}</mcpttURI></location-of-functional-alias-URI></anyExt>")
    ask(anna, '<Request RequestId="2" refresh="true"/>', parts=[alias])
    message = bert.receive()
    info = ElementTree.fromstring(message.parts()[info_type()])
    assert text_at(info, "mcptt-calling-user-id") == ANNA
    bert.report(52, 3, report_id=location_of(message)[0].get("RequestId"))
    report = report_of(anna.receive())
    assert (report.get("ReportID"), text_at(report, "latitude")) == ("2", latitude_code(52))
    assert text_at(report, "FunctionalAlias") == DRIVER

    ask(anna, '<Request RequestId="3" refresh="true"/>', BERT)
    bert.receive(480)
    report = report_of(anna.receive())
    assert len(report.find("{*}CurrentLocation")) == 0
    failure = report.find(f".//{OURS}Failure")
    assert (failure.get("status"), text_at(failure, "latitude")) == (
        "unreachable", latitude_code(52))

    ask(anna, '<Request RequestId="4" refresh="true"/>', BERT)  # still open when the daemon stops
    bert.receive(None)


def test_a_client_configures_others_and_gets_their_reports(lmsd, api, radios):
    def settled():
        items = api.get("configurations", expect=200).json()["items"]
        return all(api.get(f"configurations/{item['id']}/deliveries").json()["counts"][
            "acknowledged"] == 1 for item in items)

    anna, bert, carl = radios
    ask(anna, configuration('<PeriodicReport TriggerId="p">9</PeriodicReport>'), BERT, CARL)
    for radio in bert, carl:
        assert text_at(instruction(radio, "Configuration"), "PeriodicReport") == "9"
    eventually(settled)

    ask(anna, configuration("<CellChange><AnyCellChange/></CellChange>", "Update"), BERT)
    update = instruction(bert, "Configuration")
    assert update.get("ConfigScope") == "Update"
    assert list(triggers_of(update).values()) == ["AnyCellChange"]
    ask(anna, STOP, CARL)
    assert triggers_of(instruction(carl, "Configuration")) == {}
    eventually(settled)

    lmsd.restart(same_ports=True)
    carl.report(60, 4, triggers=["p"])
    bert.report(61, 3, triggers=["p"])
    report = report_of(anna.receive())
    assert [text_at(report, name) for name in ("mcptt-reporting-uri", "TriggerId", "latitude")] == [
        BERT, "p", latitude_code(61)]
    assert_silent(anna)


def test_reports_follow_the_asker_and_never_reach_the_radios_next_user(api, make_ua):
    def hand_to(user, radio, boot):
        for owner in sorted([ANNA, CARL], key=user.__eq__):
            api.put(f"users/{quote(owner)}", {
                "sipIdentities": [radio.identity] if owner == user else [],
                "rights": {"locate": {"all": True}, "configure": {"all": True}}})
        register(radio, call_id=boot)
        assert api.get("registrations").json()["items"][0]["ids"] == [user]

    before, after = (make_ua("sip:0042@ims.example.org") for _ in range(2))
    bert = make_ua(BERT)
    bert.report()
    hand_to(ANNA, before, "boot-1")
    ask(before, configuration('<PeriodicReport TriggerId="p">9</PeriodicReport>'), BERT)
    instruction(bert, "Configuration")

    hand_to(CARL, before, "boot-2")
    bert.report(61, 3, triggers=["p"])
    assert eventually(lambda: api.get("subscriptions").json()["items"][0].get("lastError")) == (
        "the asker no longer has this SIP identity")
    hand_to(ANNA, after, "boot-3")
    assert text_at(report_of(after.receive()), "latitude") == latitude_code(61)
    assert_silent(before)


@pytest.mark.config({"limits": {"subscriptions_per_principal": 2}})
def test_refusals_carry_each_services_warning(api, radios):
    anna, bert, carl = radios
    periodic = configuration("<PeriodicReport>9</PeriodicReport>")
    for service, first in {"mcptt": 192, "mcdata": 244, "mcvideo": 191}.items():
        warnings = [ask(*arguments, service=service, expect=403)["Warning"].split('"')[1]
                    for arguments in [(anna, REQUEST), (anna, periodic), (bert, REQUEST, CARL),
                                      (bert, periodic, CARL)]]
        assert warnings == [
            f"{first} invalid location request target client list",
            f"{first} invalid location request target client list",
            f"{first + 1} user not authorized to request location information",
            f"{first + 2} user not authorized to request location configuration changes"]

    for parts in ([("application/resource-lists+xml", "<resource-lists>")],
                  [("application/resource-lists+xml", "<r><list><entry/></list></r>")]):
        assert '"192 ' in ask(anna, REQUEST, parts=parts, expect=403)["Warning"]
    as_anna = info_part(f"<mcptt-calling-user-id>{ANNA}</mcptt-calling-user-id>")
    assert "not the sender" in ask(bert, REQUEST, CARL, parts=[as_anna], expect=403)["Warning"]
    for content, cause in [
        (configuration("<PeriodicReport>0</PeriodicReport>"), "triggers[0].seconds"),
        (configuration("<PeriodicReport>often</PeriodicReport>"), "PeriodicReport is not"),
        (configuration("", scope="Most"), "ConfigScope"),
        ('<Request RequestId="1" refresh="maybe"/>', "refresh"),
        (REQUEST + periodic, "only one"),
    ]:
        assert cause in ask(anna, content, BERT, CARL, expect=400)["Warning"]
    assert '"192 ' in ask(anna, periodic, ANNA, BERT, CARL, expect=403)["Warning"]
    assert api.get("configurations", expect=200).json()["items"] == []
    for radio in radios:
        assert_silent(radio)

    ask(bert, REQUEST, BERT)  # one's own location needs no right
    assert text_at(report_of(bert.receive()), "latitude") == latitude_code(50)
