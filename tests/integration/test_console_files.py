"""How the console is served, and the [console] keys."""

import json

import pytest

from support import SOURCE_DIR

RIVER = {"type": "Feature", "properties": {"name": "Rhône"},
         "geometry": {"type": "LineString", "coordinates": [[4.8123456, 45.7], [4.8, 43.3]]}}


def test_every_file_is_served_as_it_is_and_revalidated(api):
    anyone = api.with_token(None)
    for file in (SOURCE_DIR / "web/src").iterdir():
        assert anyone.get(f"/console/{file.name}", expect=200).body == file.read_bytes()
    page = anyone.get("/", expect=200)
    assert page.headers.get_content_type() == "text/html"
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy
    anyone.get("/", headers={"If-None-Match": "W/" + page.headers["ETag"]}, expect=304)
    anyone.get("/console/main.js", headers={"If-None-Match": page.headers["ETag"]}, expect=200)
    for name in ("nothing.js", "..%2Flmsd.conf", "leaflet.min.js"):
        anyone.get(f"/console/{name}", expect=404)


def test_settings_reload_and_bad_ones_change_nothing(lmsd, api):
    assert api.get("/console/settings.json").json() == {"staleAfter": 120}
    tiles = "http://127.0.0.1:81/{z}/{x}/{y}.png?key=hush"
    (lmsd.directory / "river.json").write_text(json.dumps(RIVER), encoding="utf-16")
    (lmsd.directory / "list.json").write_text("[]")
    good = {"tiles": tiles, "base_layer": "river.json", "stale_after": "30s"}
    lmsd.reload({"console": good})
    for key, value, cause in [("base_layer", "absent.json", "absent.json"),
                              ("base_layer", "list.json", "not GeoJSON"),
                              ("base_layer", "lmsd.conf", "base_layer"),
                              ("tiles", "http://127.0.0.1/map.png", "{z}"),
                              ("tiles", "http://127.0.0.1 */{z}/{x}/{y}", "one host"),
                              ("tiles", "tiles/{z}/{x}/{y}", "one host"),
                              ("stale_after", "0", "stale_after")]:
        log = lmsd.reload({"console": {**good, key: value}})
        assert "not reloaded" in log and cause in log
    assert api.get("/console/settings.json").json() == {"tiles": tiles, "staleAfter": 30}
    assert json.loads(api.get("/console/base.geojson").text) == RIVER
    policy = api.get("/").headers["Content-Security-Policy"]
    assert policy.endswith("img-src 'self' data: http://127.0.0.1:81")


@pytest.mark.config({"console": {"enabled": "no"}})
def test_it_can_be_turned_off(api):
    api.get("/", expect=404)
    api.get("/console/main.js", expect=404)
