"""A redraw over more units than one commit takes."""

from support import eventually
from support.native import client_of, located, submit

CROWD = 300


def circle(lat):
    return {"geometry": {"type": "Point", "coordinates": [2, lat]}, "radius": 1000}


def test_a_redraw_that_a_crash_interrupts_raises_each_event_once(lmsd, api, callback):
    lmsd.reload({"limits": {"redraw_events": 10}})
    server = client_of(api, "server", "sip:val@mc.example.org")
    submit(api, *(located(f"sip:{number}@mc.example.org") for number in range(CROWD)))
    server.put("areas/zone", circle(10), expect=201)
    server.post("subscriptions", {"areas": ["zone"], "callback": callback.url}, expect=201)
    server.put("areas/zone", circle(48), expect=200)
    callback.wait()
    lmsd.kill()
    assert len(callback.events()) < CROWD
    lmsd.configure({"limits": {"redraw_events": None}})
    lmsd.start()
    eventually(lambda: len({event["location"]["ids"][0] for event in callback.events()}) == CROWD)
    assert len({event["seq"] for event in callback.events()}) == CROWD
    assert {event["transition"] for event in callback.events()} == {"enter"}
