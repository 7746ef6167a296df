"""Answers that span many pages, and searches that meet much which the caller may not see."""

import pytest
from support import seal
from support.native import ANNA, BERT, blamed, client_of, located, submit
from support.seal import RETRIEVALS, point, polygon, query
from support.waiting import eventually

RADIOS = [f"sip:radio{number}@mc.example.org" for number in range(1100)]


def retrieval(shape, metres):
    return query(location_info={"geographicArea": shape}, range=metres)


def users_in(response):
    return [each["valTgtUe"]["valUserId"] for each in response.json()]


def test_a_wide_range_is_one_array_however_many_pages_it_takes(lmsd, api):
    for first in range(0, len(RADIOS), 550):
        submit(api, *(located(RADIOS[at], 48 + at / 1e4) for at in range(first, first + 550)))
    submit(api, located(ANNA, 10))
    val = api.with_token(seal.val_server(api).token)
    north = retrieval(point(49, 2), 200_000)
    assert users_in(val.get(RETRIEVALS, north, expect=200)) == RADIOS[::-1]
    triangle = retrieval(polygon((47, 1), (47, 3), (50, 2)), 0)
    assert users_in(val.get(RETRIEVALS, triangle, expect=200)) == RADIOS
    assert len(val.get(RETRIEVALS, retrieval(point(49, 2), 4e7), expect=200).json()) == 1101
    val.open("GET", RETRIEVALS, params=north).close()
    assert val.request("HEAD", RETRIEVALS, params=north, expect=200).body == b""
    lmsd.restart()


def test_history_is_found_behind_many_hidden_reports(api):
    api.put(f"users/{ANNA}", {"rights": {"history": {"ids": [ANNA]}}})
    submit(api, located(ANNA, 47, initialLabel="E1"))
    submit(api, *(located(BERT, 48 + at / 1e4, initialLabel=f"E{at % 2}") for at in range(700)))
    page = client_of(api, "user", ANNA).get("history", {"label": "E1", "limit": 1}).json()
    assert [item["ids"] for item in page["items"]] == [[ANNA]] and "next" not in page
    assert len(api.items("history", label="E1")) == 351

    api.post(f"users/{BERT}/erase", expect=200)
    assert len(api.items("history", label=["E0", "E1"])) == 1


def test_a_large_import_is_whole_or_absent(lmsd, api):
    rows = [{"id": radio, "groups": ["fire"]} for radio in RADIOS]
    body = {"columns": ["groups"], "items": [*rows, rows[0]]}
    assert blamed(api.post("user-imports", body)) == "items[1100].id"
    assert api.items("users") == []
    assert api.post("user-imports", {**body, "items": rows}, expect=200).json()["joined"] == 1100
    assert len(api.items("users")) == 1100
    lmsd.restart(kill=True)
    assert api.get("groups/fire").json()["members"] == sorted(RADIOS)
    assert [entry["action"] for entry in api.items("audit")].count("user.import") == 1


def test_a_streamed_page_is_the_same_as_the_short_pages_that_it_spans(api):
    submit(api, *(located(f"sip:u{n}@mc.example.org", 48 + n / 10000) for n in range(1300)))
    for order in {}, {"near": "48,2"}:
        first = api.get("locations", {**order, "limit": 1000}).json()
        second = api.get("locations", {**order, "limit": 200, "cursor": first["next"]}).json()
        streamed = api.get("locations", {**order, "limit": 1200}).json()
        assert streamed == {"items": first["items"] + second["items"], "next": second["next"]}
    assert api.get("locations", {"limit": 5000, "label": "none"}).json() == {"items": []}


def test_a_long_page_of_history_is_streamed_and_ends_at_its_limit(api):
    submit(api, *(located(ANNA, 48 + n / 10000) for n in range(1300)))
    for order in "asc", "desc":
        asked = {"id": ANNA, "order": order}
        first = api.get("history", {**asked, "limit": 1000}).json()
        second = api.get("history", {**asked, "limit": 200, "cursor": first["next"]}).json()
        streamed = api.get("history", {**asked, "limit": 1200})
        assert "Content-Length" not in streamed.headers
        assert streamed.json() == {"items": first["items"] + second["items"],
                                   "next": second["next"]}


def test_members_who_may_not_be_seen_are_counted_in_the_audit_trail(api):
    api.put("groups/fire", {"members": RADIOS})
    assert client_of(api, "user", ANNA).items("locations", group="fire") == []
    (entry,) = eventually(
        lambda: [each for each in api.items("audit") if each["outcome"] == "refused"])
    assert entry["targets"] == ["*"] and entry["detail"].startswith("1100 targets")


def test_a_long_group_is_answered_whole_and_in_order(api):
    members = [f"sip:{number}@b" for number in range(10_001)]
    made = api.put("groups/sip:long@b", {"members": members[:-1]}, expect=201)
    assert made.json() == {"id": "sip:long@b", "members": sorted(members[:-1])}
    whole = {"id": "sip:long@b", "members": sorted(members)}
    assert api.patch("groups/sip:long@b", {"add": members[-1:]}, expect=200).json() == whole
    assert api.get("groups", expect=200).json() == {"items": [whole]}
    short = api.put("groups/sip:short@b", {"members": members[:1]}, expect=201).json()
    assert api.get("groups", expect=200).json() == {"items": [whole], "next": "sip:long@b"}
    assert api.items("groups") == [whole, short]


@pytest.mark.config({"limits": {"requested_units": 100}})
def test_a_request_past_its_share_is_told_the_key(api):
    def ask(count):
        return api.post("requests", {"targets": {"ids": [f"sip:{n}@b" for n in range(count)]}})

    assert ask(80).status == 200
    assert ask(81).status == 503 and "[limits] requested_units" in ask(81).text


def test_a_page_of_large_subscriptions_ends_early(api, callback):
    ids = [f"sip:{number:0200}@mc.example.org" for number in range(3000)]
    wish = {"targets": {"ids": ids}, "callback": callback.url}
    made = sorted(api.post("subscriptions", wish).json()["id"] for _ in range(3))
    first = api.get("subscriptions").json()
    rest = api.get("subscriptions", {"cursor": first["next"]}).json()
    pages = [[item["id"] for item in page["items"]] for page in (first, rest)]
    assert pages == [made[:2], made[2:]]
    assert "next" not in rest


def test_a_text_is_escaped_wherever_its_special_character_stands(api):
    labels = ["é" * (at // 2) + "a" * (at % 2) + special + "b" * 9
              for at in range(18) for special in '"\\\t']
    for label in labels:
        assert api.put(f"users/{ANNA}", {"initialLabel": label}).json()["initialLabel"] == label
