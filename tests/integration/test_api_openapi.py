"""The OpenAPI document, and the check that holds every response in this suite against it."""

import dataclasses

import jsonschema
import pytest

from support import openapi


def references(node):
    if isinstance(node, dict):
        if "$ref" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from references(child)


def test_the_document_hangs_together():
    for reference in references(openapi.document()):
        assert openapi.resolve(reference)
    for schema in openapi.document()["components"]["schemas"].values():
        jsonschema.Draft4Validator.check_schema(schema)
    names = [operation["operationId"] for operation in openapi.operations().values()]
    assert len(names) == len(set(names))


def test_the_document_is_served_and_agrees_with_the_mounted_routes(api):
    assert api.get("openapi.yaml", expect=200).body == openapi.DOCUMENT_FILE.read_bytes()
    described = {
        key: (operation.get("security") == [],
              {each["name"] for each in operation["parameters"] if each["in"] == "query"})
        for key, operation in openapi.operations().items()}
    mounted = {(route["method"], route["path"]): (route["public"], set(route["parameters"]))
               for route in api.items("routes")}
    assert described == {key: value for key, value in mounted.items()
                         if key[1].startswith(openapi.PREFIX) or key in described}


def test_a_response_that_departs_from_the_document_fails_its_test(api):
    assert openapi.check_response in api.observers
    good = api.get("locations", expect=200)
    for change in ({"status": 202}, {"path": "/api/v1/other"}, {"body": b"{}"},
                   {"body": b'{"items": [{"colour": "red"}]}'},
                   {"body": b'{"items": [{"measuredAt": "noon"}]}'}):
        with pytest.raises((AssertionError, jsonschema.ValidationError)):
            openapi.check_response(dataclasses.replace(good, **change))
