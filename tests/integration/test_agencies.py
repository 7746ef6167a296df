"""Runs the commands of docs/agencies.md, and checks who can then do what."""

import os
import re
import subprocess

import pytest

from support import BUILD_DIR, SOURCE_DIR, TIMEOUT, eventually
from support.events import EventStream
from support.identity import SigningKey, trust
from support.native import located, submit, users_of
from test_tutorial import shows, steps_of

PAGE = (SOURCE_DIR / "docs/agencies.md").read_text(encoding="utf-8")
PATROL, PUMP, AMBULANCE = (f"sip:{name}1@mc.example.org" for name in "pfa")
RADIOS = {"police": PATROL, "fire": PUMP, "ambulance": AMBULANCE}


class Site:
    """A daemon that has been set up as the page says, and on which each radio has reported."""

    def __init__(self, daemon):
        self.key = SigningKey()
        self.daemon, self.api = daemon, trust(daemon, self.key).start().api
        staff = re.search(r"^```csv\n(.*?)^```", PAGE, re.M | re.S)[1]
        (daemon.directory / "staff.csv").write_text(staff)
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

    def holder_of(self, name):
        return self.api.with_token((self.daemon.directory / f"{name}.token").read_text().strip())


@pytest.fixture
def site(make_lmsd):
    return Site(make_lmsd(start=False))


def seen_by(client):
    return set(users_of(client.items("locations")))


def test_the_page_has_under_twenty_commands():
    commands = "".join(commands for commands, _ in steps_of(PAGE)).replace("\\\n", "").splitlines()
    assert 0 < len(commands) < 20 and all(line.count("lmsctl") == 1 for line in commands)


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
    police.post(f"emergencies/{ids[PATROL]}/acknowledge", expect=200)
    fire.post(f"emergencies/{ids[PUMP]}/acknowledge", expect=200)
    assert site.api.items("emergencies") == []


def test_the_aid_ends_by_itself_also_on_an_open_stream(site):
    fire = site.holder_of("fire-desk")
    [aid] = [commands for commands, _ in steps_of(PAGE) if "--expires 8h" in commands]
    with EventStream(fire, withoutCurrent="true") as stream:
        submit(site.api, located(AMBULANCE, 49), located(PATROL, 49))
        assert stream.next()["location"]["ids"] == [PATROL]
        site.run(aid.replace("8h", "3s"))
        eventually(lambda: seen_by(fire) == {PUMP})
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
    assert "flood" in [entry.get("detail") for entry in auditor.items("audit")]
    assert PATROL not in auditor.get("locations").text
