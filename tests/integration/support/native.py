"""Shorthands for the native API."""

ANNA, BERT, CARL = (f"sip:{name}@mc.example.org" for name in ("anna", "bert", "carl"))


def located(user, lat=48.0, lon=2.0, **members):
    """An item of POST /reports."""
    return {"ids": [user], "position": {"lat": lat, "lon": lon}, **members}


def submit(api, *items):
    """Posts reports, all of which must be stored."""
    results = api.post("reports", {"items": items}, expect=200).json()["results"]
    assert [result["status"] for result in results] == ["ok"] * len(items), results
    return results


def client_of(api, role, user=None, **members):
    """A client with a new API token: client_of(api, "user", ANNA)."""
    made = api.post("tokens", {"role": role, "user": user, **members}, expect=201).json()
    return api.with_token(made["token"])


def users_of(locations):
    return [location["ids"][0] for location in locations]


def blamed(response, status=400):
    """The field that a problem names."""
    assert response.status == status, response.body
    return response.json()["invalidParams"][0]["param"]
