"""What ends with a credential, what outlasts it, and who takes that over."""

import pytest
from support import eventually
from support.ctl import Ctl
from support.events import EventStream
from support.mcloc import INFORMATION
from support.native import ANNA, BERT, blamed, client_of, located, submit

CAD = "sip:cad@mc.example.org"
EVERY_MINUTE = {"targets": {"ids": [ANNA]},
                "normal": {"triggers": [{"type": "periodic", "seconds": 60}]}}


def server_token(api, **members):
    made = api.post("tokens", {"role": "server", **members}, expect=201).json()
    return made["id"], api.with_token(made["token"])


def subscribe(client, callback):
    body = {"targets": {"ids": [ANNA]}, "callback": callback.url}
    return client.post("subscriptions", body, expect=201).headers["Location"]


def configure(client, **members):
    return client.post("configurations", {**EVERY_MINUTE, **members},
                       expect=201).headers["Location"]


def latitudes(callback):
    """Each once, since a restart may repeat a delivery."""
    return list(dict.fromkeys(event["location"]["position"]["lat"] for event in callback.events()))


def test_a_new_admin_token_ends_streams_and_no_subscription(lmsd, api, callback):
    subscribe(api, callback)
    with EventStream(api) as stream:
        lmsd.reload()
        submit(api, located(ANNA, 1))
        assert stream.next()["type"] == "location"
        (lmsd.directory / "admin.token").write_text("lms_" + "5" * 48)
        lmsd.reload()
        submit(api, located(ANNA, 2))
        assert [stream.next(), stream.next()] == [{"type": "revoked"}, None]
    eventually(lambda: latitudes(callback) == [1, 2])


@pytest.mark.parametrize("way", ["adopted", "handed over"])
def test_what_a_replaced_token_made_shows_and_is_taken_over(lmsd, api, cleanup, callback, way):
    def counts():
        status = Ctl(lmsd, cleanup).json("status")
        return status["subscriptionsPaused"], status["configurationsOwnerless"]

    (old_id, old), (new_id, new) = server_token(api), server_token(api)
    paths = subscribe(old, callback), configure(old)
    submit(api, located(ANNA, 1))
    eventually(lambda: api.get(paths[0]).json().get("lastSuccessAt"))
    for path in paths:
        assert api.put(path, api.get(path).json(), expect=200).json()["owner"] == old_id
        api.put(f"{path}/owner", {"tokenId": new_id}, expect=409)
    assert counts() == (0, 0)

    api.delete(f"tokens/{old_id}", expect=204)
    submit(api, located(ANNA, 2), located(ANNA, 3))
    lmsd.restart()
    assert counts() == (1, 1)
    assert api.get(paths[0]).json()["paused"] and api.items("configurations")[0]["ownerless"]
    assert latitudes(callback) == [1]

    for noun, path in zip(("subscription", "config"), paths, strict=True):
        if way == "adopted":
            assert api.put(path, api.get(path).json(), expect=200).json()["owner"] == "admin"
        else:
            Ctl(lmsd, cleanup).json(noun, "hand-over", path.split("/")[-1], "--token-id", new_id)
            assert new.get(path, expect=200).json()["owner"] == new_id
    eventually(lambda: latitudes(callback) == [1, 2, 3])
    assert counts() == (0, 0)


def test_a_bad_handover_changes_nothing(api, callback):
    able_id, able = server_token(api)
    tracker_id, _ = server_token(api, scope={"targets": {"all": True}, "actions": ["report"]})
    for path in subscribe(api, callback), configure(api):
        able.put(f"{path}/owner", {"tokenId": able_id}, expect=403)
        for body in {}, {"tokenId": "none"}, {"tokenId": tracker_id}:
            assert blamed(api.put(f"{path}/owner", body)) == "tokenId"
        assert api.get(path).json()["owner"] == "admin"


def test_a_new_token_of_the_same_user_revives_a_configurations_callback(api, callback):
    (old_id, old), (_, new) = server_token(api, user=CAD), server_token(api, user=CAD)
    path, plain = configure(old, callback=callback.url), configure(old)
    api.delete(f"tokens/{old_id}", expect=204)
    assert "ownerless" not in new.get(plain).json()
    assert new.items("subscriptions")[0]["paused"]
    new.put(path, new.get(path).json(), expect=200)
    assert "paused" not in new.items("subscriptions")[0]


@pytest.mark.parametrize("wider", [
    None,
    {"targets": {"ids": [ANNA, BERT]}, "actions": ["subscribe", "configure"]},
    {"targets": {"ids": [ANNA]}, "actions": ["subscribe", "configure", "history"]},
])
def test_a_scoped_token_does_not_reach_what_a_wider_one_made(api, callback, wider):
    scope = {"targets": {"ids": [ANNA]}, "actions": ["subscribe", "configure"]}
    wide = client_of(api, "server", CAD, scope=wider)
    narrow = client_of(api, "server", CAD, scope=scope)
    paths = subscribe(wide, callback), configure(wide)
    assert narrow.items("subscriptions") == narrow.items("configurations") == []
    narrow.delete("configurations", {"target": ANNA}, expect=204)
    for path in paths:
        narrow.get(path, expect=404)
        narrow.put(path, wide.get(path, expect=200).json(), expect=404)
        narrow.delete(path, expect=404)
    for path in subscribe(narrow, callback), configure(narrow):
        client_of(api, "server", CAD, scope=scope).get(path, expect=200)
        wide.delete(path, expect=204)


def test_a_3gpp_api_deletes_nothing_that_another_made(api, callback):
    subscription, configuration = subscribe(api, callback), configure(api)
    for path, collection in [(subscription, f"{INFORMATION}/subscriptions"),
                             (subscription, "/ss-events/v1/subscriptions"),
                             (configuration, "/ss-lhie/v1/configurations")]:
        refusal = api.delete(f"{collection}/{path.split('/')[-1]}", expect=404)
        assert "another API" in refusal.json()["detail"]
        api.get(path, expect=200)
