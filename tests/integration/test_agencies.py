"""Runs the commands of docs/agencies.md, and checks who can then do what."""

import configparser
import itertools
import os
import re
import subprocess

import pytest

from support import BUILD_DIR, SOURCE_DIR, TIMEOUT
from support.events import EventStream
from support.native import located, submit, users_of
from test_auth_provider import Site as Provider
from test_tutorial import shows, steps_of

PAGE = (SOURCE_DIR / "docs/agencies.md").read_text(encoding="utf-8")
PATROL, PUMP, AMBULANCE = (f"sip:{name}1@mc.example.org" for name in "pfa")
RADIOS = {"police": PATROL, "fire": PUMP, "ambulance": AMBULANCE}


def block_of(language):
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S)[1]


class Site:
    """A daemon that has been set up as the page says, and on which each radio has reported."""

    def __init__(self, make_lmsd, provider):
        settings = configparser.ConfigParser()
        settings.read_string(block_of("ini"))
        self.provider = provider
        self.daemon = make_lmsd({"auth": {**settings["auth"], "issuer": provider.issuer}})
        self.api = self.daemon.api
        (self.daemon.directory / "staff.csv").write_text(block_of("csv"))
        for commands, expected in steps_of(PAGE):
            printed = self.run(commands)
            assert not expected or shows(printed, expected), printed
        submit(self.api, *map(located, RADIOS.values()))

    def run(self, commands):
        done = subprocess.run(
            ["bash", "-ec", commands], cwd=self.daemon.directory, capture_output=True, text=True,
            timeout=TIMEOUT, env={"PATH": f"{BUILD_DIR}:{os.environ['PATH']}",
                                  "LMS_URL": self.daemon.url, "LMS_TOKEN": self.daemon.token})
        assert done.returncode == 0 and "warning" not in done.stderr, commands + done.stderr
        return done.stdout

    def signed_in(self, name, agency):
        return self.api.with_token(self.provider.token(
            email=f"{name}@{agency}.example.org", email_verified=True, groups=[f"{agency}-desks"],
            aud="lmsd", scope="openid lmsd"))

    def holder_of(self, name):
        return self.api.with_token((self.daemon.directory / f"{name}.token").read_text().strip())


@pytest.fixture
def site(make_lmsd, callback):
    return Site(make_lmsd, Provider(callback))


def seen_by(client):
    return set(users_of(client.items("locations")))


def test_the_page_has_under_twenty_commands():
    commands = "".join(commands for commands, _ in steps_of(PAGE)).replace("\\\n", "").splitlines()
    assert 0 < len(commands) < 20 and all(line.count("lmsctl") == 1 for line in commands)


def test_forty_dispatchers_get_their_rights_from_a_claim(site):
    expected = {"police": {PATROL}, "fire": {PUMP, PATROL}, "ambulance": {AMBULANCE}}
    for number, agency in zip(range(40), itertools.cycle(expected)):
        dispatcher = site.signed_in(f"dispatcher{number}", agency)
        assert seen_by(dispatcher) == expected[agency]
        assert len(dispatcher.items("areas")) == (agency == "police")
    assert seen_by(site.signed_in("visitor", "rail")) == set()


def test_each_desk_sees_its_agency_and_fire_also_the_police(site):
    police, fire = site.holder_of("police-desk"), site.holder_of("fire-desk")
    assert seen_by(police) == {PATROL} and seen_by(fire) == {PUMP, PATROL}
    assert users_of(fire.items("history", id=PUMP)) == [PUMP]
    assert PATROL not in users_of(fire.items("history", id=[PUMP, PATROL]))


def test_fire_sees_a_police_emergency_but_only_police_acknowledge_it(site):
    police, fire = site.holder_of("police-desk"), site.holder_of("fire-desk")
    submit(site.api, located(PATROL, emergency=True), located(PUMP, emergency=True))
    ids = {each["location"]["ids"][0]: each["id"] for each in fire.items("emergencies")}
    refusal = fire.post(f"emergencies/{ids[PATROL]}/acknowledge", expect=403)
    assert "acknowledge" in refusal.json()["detail"]
    assert [each["id"] for each in police.items("emergencies")] == [ids[PATROL]]
    police.post(f"emergencies/{ids[PATROL]}/acknowledge", expect=204)
    fire.post(f"emergencies/{ids[PUMP]}/acknowledge", expect=204)
    assert site.api.items("emergencies") == []


def test_the_aid_ends_by_itself_also_on_an_open_stream(site):
    fire = site.holder_of("fire-desk")
    [aid] = [commands for commands, _ in steps_of(PAGE) if "--expires 8h" in commands]
    with EventStream(fire, withoutCurrent="true") as stream:
        submit(site.api, located(AMBULANCE, 49), located(PATROL, 49))
        assert stream.next()["location"]["ids"] == [PATROL]
        site.run(aid.replace("8h", "3s"))
        assert stream.next() == {"type": "revoked"} and stream.next() is None
    assert seen_by(fire) == {PUMP}
    with EventStream(fire, withoutCurrent="true") as stream:
        submit(site.api, located(PATROL, 50), located(PUMP, 50))
        assert stream.next()["location"]["ids"] == [PUMP]
    assert [grant["id"] for grant in site.api.items("grants")] == sorted(RADIOS)


def test_the_cordon_is_for_the_police_alone(site):
    police, fire = site.holder_of("police-desk"), site.holder_of("fire-desk")
    assert fire.items("areas") == [] and fire.get("areas/cordon").status == 404
    assert [area["id"] for area in police.items("areas")] == ["cordon"]
    police.delete("areas/cordon", expect=204)


def test_the_gateway_only_reports_for_its_fleet(site):
    gateway = site.holder_of("trackers")
    results = gateway.post("reports", {"items": [located(AMBULANCE, 49), located(PATROL, 49)]},
                           expect=200).json()["results"]
    assert [result["status"] for result in results] == ["ok", "forbidden"]
    assert AMBULANCE not in gateway.get("locations").text


def test_the_auditor_reads_the_trail_and_no_position(site):
    auditor = site.holder_of("auditor")
    assert any(entry.get("detail", "").startswith("flood {") for entry in auditor.items("audit"))
    assert PATROL not in auditor.get("locations").text
