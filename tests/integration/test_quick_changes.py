"""Of two changes that share a commit, the second builds on the first."""

import contextlib
import http.client
import json
import signal

from support import TIMEOUT, location_type, multipart, quote, seal
from support.mcloc import INFORMATION
from support.native import ANNA, BERT, client_of


@contextlib.contextmanager
def paused(lmsd):
    """What is sent meanwhile waits in the kernel, and so is read before the next commit."""
    lmsd.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        lmsd.process.send_signal(signal.SIGCONT)


def together(client, method, path, *bodies, content_type="application/json"):
    """Sends one request for each body, and returns the statuses."""
    headers = {"Authorization": f"Bearer {client.token}", "Content-Type": content_type}
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(contextlib.closing(http.client.HTTPConnection(
            *client.daemon.address("http"), timeout=TIMEOUT))) for _ in bodies]
        for connection in connections:
            connection.request("GET", "/healthz")
            connection.getresponse().read()
        with paused(client.daemon):
            for connection, body in zip(connections, bodies):
                connection.request(method, path, json.dumps(body), headers)
        return [connection.getresponse().status for connection in connections]


def let_bert_configure(api):
    api.put(f"users/{quote(BERT)}", {"rights": {"configure": {"all": True}}}, expect=201)


def trigger_types(api):
    [configuration] = [each for each in api.items("configurations") if each["id"] != "default"]
    return {trigger["type"] for trigger in configuration["normal"]["triggers"]}


def test_two_updates_over_sip(lmsd, api, make_ua):
    def update(criteria):
        content_type, body = multipart(
            ("application/resource-lists+xml",
             '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">'
             f'<list><entry uri="{ANNA}"/></list></resource-lists>'),
            (location_type(),
             '<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">'
             f'<Configuration ConfigScope="Update"><TriggeringCriteria>{criteria}'
             "</TriggeringCriteria></Configuration></location-info>"))
        return bert.build("MESSAGE", body, content_type)

    let_bert_configure(api)
    bert = make_ua(BERT)
    with paused(lmsd):
        bert.send(update('<PeriodicReport TriggerId="p">9</PeriodicReport>'))
        bert.send(update("<CellChange><AnyCellChange/></CellChange>"))
    assert [bert.response().status for _ in range(2)] == [200, 200]
    assert trigger_types(api) == {"periodic", "cellChange"}


def test_two_updates_over_ts_24283(api):
    let_bert_configure(api)
    updates = [{"mcServiceId": ANNA, "configScope": "UPDATE", "triggeringCriteria": {kind: value}}
               for kind, value in [("periodicReport", {"periodicReport": 9}),
                                   ("travelledDistance", {"travelledDistance": 100})]]
    bert = client_of(api, "user", BERT)
    assert together(bert, "POST", f"{INFORMATION}/configrequest", *updates) == [201, 201]
    assert trigger_types(api) == {"periodic", "distance"}


def patch_twice(val, path, first, second):
    assert together(val, "PATCH", path, first, second,
                    content_type="application/merge-patch+json") == [200, 200]


def test_two_patches_of_a_seal_configuration(api, callback):
    val = seal.val_server(api)
    path, _ = seal.create(val, seal.TRIGGERS, {
        "valServerId": "val-1", "valTgtUe": seal.user(ANNA), "notifUri": callback.url,
        "triggCriteria": {"reportingMode": "PERIODIC", "repPer": 60}})
    patch_twice(val, path, {"triggCriteria": {"repPer": 5}}, {"notifUri": callback.url + "2"})
    stored = val.get(path, expect=200).json()
    assert (stored["triggCriteria"]["repPer"], stored["notifUri"]) == (5, callback.url + "2")


def test_two_patches_of_a_seal_subscription(api, callback):
    val = seal.val_server(api)
    path, _ = seal.create(val, seal.EVENTS, seal.subscription(callback, seal.changes(ANNA)))
    patch_twice(val, path, {"eventSubs": [seal.changes(BERT)]},
                {"notificationDestination": callback.url + "2"})
    [stored] = api.items("subscriptions")
    assert (stored["targets"]["ids"], stored["callback"]) == ([BERT], callback.url + "2")
