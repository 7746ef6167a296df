"""A VAL server's side of TS 29.549, which holds all that it gets against 3GPP's OpenAPI files."""

import functools
import json
import re
import urllib.parse

import jsonschema
import yaml

from . import schemas
from .native import client_of
from .waiting import eventually

TRIGGERS = "/ss-lr/v1/trigger-configurations"
EVENTS = "/ss-events/v1/subscriptions"
RETRIEVALS = "/ss-lair/v1/location-retrievals"
AREAS, AREA_SUBSCRIPTIONS = "/ss-vsac/v1/areas", "/ss-vsac/v1/subscriptions"
TRACINGS, REPORTS = "/ss-lhie/v1/configurations", "/ss-lhie/v1/reports"

# SS_LocationHistoryInfoEvent came with Release 19, and so has no file.
FILES = {"ss-lr": "TS29549_SS_LocationReporting.yaml", "ss-events": "TS29549_SS_Events.yaml",
         "ss-lair": "TS29549_SS_LocationAreaInfoRetrieval.yaml",
         "ss-vsac": "TS29549_SS_VALServiceAreaConfiguration.yaml"}


@functools.cache
def _document(name):
    text = (schemas.DIRECTORY / "openapi" / name).read_text(encoding="utf-8")
    return yaml.load(text.replace("[valSrvId]", "[valSvcId]"), yaml.CSafeLoader)  # as in V20.1.0


class _Resolver(jsonschema.RefResolver):
    def resolve_remote(self, uri):
        return _document(uri.rpartition("/")[2])


def _validate(value, file, schema):
    resolver = _Resolver(f"file:///{file}", _document(file))
    jsonschema.Draft4Validator(schema, resolver=resolver).validate(value)


def validate(value, file, name):
    if schemas.can_check():
        _validate(value, FILES.get(file, file), {"$ref": f"#/components/schemas/{name}"})


def check_response(response):
    """An observer for HttpClient."""
    found = re.fullmatch(r"/(ss-\w+)/v1(/.*)", response.path)
    if found and response.status >= 400:
        assert response.headers.get_content_type() == "application/problem+json"
        validate(response.json(), "TS29122_CommonData.yaml", "ProblemDetails")
    elif found and found[1] in FILES and schemas.can_check():
        [item] = [item for path, item in _document(FILES[found[1]])["paths"].items()
                  if re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), found[2])]
        described = item[response.method.lower()]["responses"][str(response.status)]
        assert all(name in response.headers for name in described.get("headers", ()))
        if response.status != 204:
            content = described["content"][response.headers.get_content_type()]
            _validate(response.json(), FILES[found[1]], content["schema"])


def val_server(api, name="val-1"):
    client = client_of(api, "server", name)
    client.observers = [*api.observers, check_response]
    return client


def create(client, collection, body):
    """The path of the new resource, and the body of the answer."""
    response = client.post(collection, body, expect=201)
    location = response.headers["Location"]
    assert location.startswith(f"{client.daemon.url}{collection}/")
    return urllib.parse.urlsplit(location).path, response.json()


def patch(client, path, changes, expect=200):
    return client.patch(path, changes, expect=expect,
                        headers={"Content-Type": "application/merge-patch+json"})


def notified(callback, count, api, name):
    """The bodies of the callbacks that were accepted, once there are so many."""
    eventually(lambda: len(callback.accepted) >= count, what=f"waiting for {count} callbacks")
    bodies = [request.json() for request in list(callback.accepted)]
    for body in bodies:
        validate(body, api, name)
    return bodies


def details(callback, member, count):
    """The items of lmInfos, locAdhr or locAreaMonRep so far, once there are so many."""
    def probe():
        items = [item for body in notified(callback, 1, "ss-events", "SEALEventNotification")
                 for detail in body["eventDetails"] for item in detail.get(member, ())]
        return len(items) >= count and items

    return eventually(probe, what=f"waiting for {count} of {member}")


def query(**parameters):
    return {name.replace("_", "-"): json.dumps(value) if isinstance(value, dict) else value
            for name, value in parameters.items()}


def user(id):
    return {"valUserId": id}


def point(lat, lon):
    return {"shape": "POINT", "point": {"lat": lat, "lon": lon}}


def circle(lat, lon, radius):
    return {**point(lat, lon), "shape": "POINT_UNCERTAINTY_CIRCLE", "uncertainty": radius}


def polygon(*corners):
    return {"shape": "POLYGON", "pointList": [{"lat": lat, "lon": lon} for lat, lon in corners]}


def service_area(id, *shapes):
    return {"valSvcAreaId": id, "locations": [{"geographicAreas": list(shapes)}]}


def changes(*ids):
    return {"eventId": "LM_LOCATION_INFO_CHANGE",
            "identities": [{"valTgtUes": [user(id) for id in ids]}]}


def subscription(callback, *events, **request):
    return {"subscriberId": "val-1", "eventSubs": list(events), "eventReq": request,
            "notificationDestination": callback.url}


def latitude(information):
    """To about 10 m, which hides what the coding for SIP rounds."""
    return round(information["locInfo"]["geographicArea"]["point"]["lat"], 4)
