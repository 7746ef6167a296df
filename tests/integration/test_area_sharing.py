"""An area that belongs to one agency's dispatchers."""

from support.native import client_of

CIRCLE = {"geometry": {"type": "Point", "coordinates": [2, 48]}, "radius": 1000}
DAY, NIGHT, FIRE = (f"sip:{name}@mc.example.org" for name in ("day", "night", "fire"))
POLICE = {"groups": ["police-desks"]}


def dispatcher(api, user):
    api.put(f"users/{user}", {"rights": {"locate": {"all": True}, "subscribe": True}}, expect=201)
    return client_of(api, "user", user)


def test_a_covert_cordon_is_hidden_from_another_agency_and_the_next_shift_deletes_it(api):
    day, night, fire = (dispatcher(api, user) for user in (DAY, NIGHT, FIRE))
    api.put("groups/police-desks", {"members": [DAY, NIGHT]}, expect=201)
    day.put("areas/cordon", {**CIRCLE, "sharedWith": POLICE, "editors": POLICE}, expect=201)
    redrawn = night.put("areas/cordon", {**CIRCLE, "radius": 2000}, expect=200).json()
    assert (redrawn["sharedWith"], redrawn["editors"], redrawn["owner"]) == (POLICE, POLICE, DAY)

    assert fire.items("areas") == []
    hidden = fire.get("areas/cordon", expect=404).json()
    night.delete("areas/cordon", expect=204)
    assert fire.get("areas/cordon", expect=404).json() == hidden


def test_sharing_and_editors_can_be_undone(api):
    day, night = dispatcher(api, DAY), dispatcher(api, NIGHT)
    day.put("areas/cordon", {**CIRCLE, "sharedWith": {}, "editors": {"ids": [NIGHT]}}, expect=201)
    day.put("areas/cordon", {**CIRCLE, "editors": {}}, expect=200)
    night.get("areas/cordon", expect=404)
    too_many = {"groups": [str(number) for number in range(101)]}
    day.put("areas/cordon", {**CIRCLE, "sharedWith": too_many}, expect=400)
    day.put("areas/cordon", {**CIRCLE, "sharedWith": {"all": True}}, expect=200)
    night.delete("areas/cordon", expect=403)
