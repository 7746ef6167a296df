"""GET /locations and /history as GeoJSON, CSV, GPX and KML."""

import csv
import http.client
import io
import subprocess
from xml.etree import ElementTree

import pytest
from support.native import ANNA, BERT, CARL, blamed, client_of, located, submit
from support.waiting import eventually

LABELS = ["<img src=x onerror=alert(1)>", 'Zoë, "7" & ]]>', "two\nlines", "=1+1", " @SUM(A1)", "-2"]


def export(api, path, format, **params):
    return api.get(path, {"format": format, **params}, expect=200)


def rows(response):
    return list(csv.DictReader(io.StringIO(response.body.decode("utf-8-sig"), newline="")))


def elements(response, name):
    return ElementTree.fromstring(response.body).findall(f".//{{*}}{name}")


def gpsbabel(response, format, *options):
    done = subprocess.run(["gpsbabel", *options, "-i", format, "-f", "-", "-o", "unicsv,utc=0",
                           "-F", "-"], input=response.body, capture_output=True, check=True)
    return list(csv.DictReader(io.StringIO(done.stdout.decode())))


def test_each_format_holds_the_values(api):
    report = located(ANNA, initialLabel="Pump 2", emergency=True)
    report["position"] = {"lat": -33.8688197, "lon": 151.25, "altitude": 35, "speed": 13.9}
    submit(api, report, {"ids": [BERT], "network": {"ecgi": "001010-0000123"}})
    anna = api.location(ANNA)
    submit(api, {"ids": [ANNA], "initialLabel": "Pump 2", "emergency": True})
    fixed_at = anna["position"]["measuredAt"]

    first, second = export(api, "locations", "geojson").json()["features"]
    assert first["geometry"] == {"type": "Point", "coordinates": [151.25, -33.8688197, 35]}
    assert first["properties"] == api.location(ANNA) and second["geometry"] is None

    table = export(api, "locations", "csv")
    assert table.headers["Content-Disposition"] == 'attachment; filename="locations.csv"'
    first, second = rows(table)
    assert {"id": ANNA, "label": "Pump 2", "emergency": "true", "lat": "-33.8688197",
            "speed": "13.9", "positionAt": fixed_at, "distance": ""}.items() <= first.items()
    assert (second["lat"], second["ecgi"]) == ("", "001010-0000123")
    assert rows(export(api, "locations", "csv", near="-33.8688197,151.25"))[0]["distance"] == "0"

    for format, time in ("gpx", "time"), ("kml", "when"):
        response = export(api, "locations", format)
        [point] = gpsbabel(response, format)
        assert (point["Name"], point["Latitude"], point["Longitude"], point["Altitude"]) == (
            "Pump 2", "-33.868820", "151.250000", "35.0")
        assert elements(response, time)[0].text == fixed_at
        assert elements(export(api, "history", format, id=CARL), time) == []
    assert export(api, "history", "geojson", id=CARL).json()["features"] == []


def test_labels_stay_text(api):
    labels = [*LABELS, "bell\a\uffff"]
    submit(api, *(located(ANNA, initialLabel=label) for label in labels))
    query = {"id": ANNA, "order": "asc"}
    features = export(api, "history", "geojson", **query).json()["features"]
    assert [feature["properties"]["label"] for feature in features] == labels
    assert [row["label"] for row in rows(export(api, "history", "csv", **query))] == [
        *LABELS[:3], "'=1+1", "' @SUM(A1)", "'-2", labels[-1]]
    for format in "gpx", "kml":
        names = elements(export(api, "history", format, **query), "name")
        assert [name.text for name in names] == [*LABELS, "bell\ufffd\ufffd"]


def test_many_pages_come_whole_and_in_order(api):
    submit(api, *(located(ANNA, lat=n / 100) for n in range(1, 1201)))
    submit(api, *({"ids": [ANNA], "network": {"mbsfnArea": 1}} for _ in range(3100)))
    submit(api, *(located(user) for user in [BERT, CARL] * 3))
    submit(api, *(located(f"u{n}") for n in range(1100)))

    track = export(api, "history", "gpx", id=ANNA, order="asc")
    assert len(elements(track, "trk")) == 1
    latitudes = [float(point["Latitude"]) for point in gpsbabel(track, "gpx", "-t")]
    assert latitudes == [n / 100 for n in range(1, 1201)]
    assert len(gpsbabel(export(api, "history", "kml", id=ANNA), "kml")) == 1200
    tracks = elements(export(api, "history", "gpx", id=[BERT, CARL]), "trkseg")
    assert [len(points) for points in tracks] == [3, 3]
    assert len(export(api, "locations", "geojson").json()["features"]) == 1103
    newest = rows(export(api, "history", "csv", id=ANNA, limit=4001))
    assert [int(row["seq"]) for row in newest] == list(range(4300, 299, -1))


def test_refusals_rights_and_audit(api):
    submit(api, located(ANNA), located(BERT))
    assert blamed(api.get("locations", {"format": "xls"})) == "format"
    assert blamed(api.get("history", {"format": "csv"})) == "id"
    assert blamed(api.get("locations", {"format": "kml", "radius": 5})) == "radius"
    assert api.request("HEAD", "history", params={"format": "csv", "id": ANNA}).status == 200
    anna = client_of(api, "user", ANNA)
    assert [row["id"] for row in rows(export(anna, "locations", "csv"))] == [ANNA]
    assert rows(export(anna, "history", "csv", id=BERT)) == []
    eventually(lambda: {("location.export", "ok", ANNA), ("history.export", "refused", BERT)} == {
        (entry["action"], entry["outcome"], *entry["targets"])
        for entry in api.items("audit", actor=ANNA)})


def outgrow_the_sockets_buffers(api):
    triggers = [f"{n:0250}" for n in range(10)]
    for _ in range(8):
        submit(api, *[located(ANNA, triggers=triggers)] * 1000)


def test_an_export_does_not_chase_the_reports_that_come_meanwhile(api):
    outgrow_the_sockets_buffers(api)
    with api.open("GET", "history", params={"id": ANNA, "format": "csv", "order": "asc"}) as slow:
        submit(api, located(ANNA))
        assert [int(line.partition(b",")[0]) for line in slow.read().splitlines()[1:]] == list(
            range(1, 8001))


def test_a_stalled_export_can_be_left_or_revoked(lmsd, api):
    outgrow_the_sockets_buffers(api)
    token = api.post("tokens", {"role": "server"}, expect=201).json()
    query = {"id": ANNA, "format": "csv"}
    api.open("GET", "history", params=query).close()
    with api.with_token(token["token"]).open("GET", "history", params=query) as stalled:
        submit(api, located(BERT))
        api.delete(f"tokens/{token['id']}", expect=204)
        with pytest.raises(http.client.IncompleteRead):
            stalled.read()


def test_an_export_ends_with_the_administrators_token(lmsd, api):
    outgrow_the_sockets_buffers(api)
    with api.open("GET", "history", params={"id": ANNA, "format": "csv"}) as stalled:
        (lmsd.directory / "admin.token").write_text("lms_" + "5" * 48)
        lmsd.reload()
        with pytest.raises(http.client.IncompleteRead):
            stalled.read()


@pytest.mark.parametrize("leaves", [False, True])
def test_a_stop_while_a_page_is_read_is_clean(lmsd, api, leaves):
    for _ in range(12):
        submit(api, *[located(ANNA)] * 1000)
    with api.open("GET", "history", params={"id": ANNA, "format": "csv"}) as running:
        for _ in range(4001):  # the first page, after which lmsd reads the second
            assert running.readline()
        if leaves:
            running.close()
        lmsd.stop()
