"""Asking and configuring radios."""

import socket
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from bench import sip_core
from bench.abuses.target import GROUP_SIZE, Abuse, Target, dead_callback
from bench.figures import Figure
from bench.harness import free_port
from bench.lmsd import address_of, user_id


def name_many_aliases(target: Target) -> None:
    members = [user_id(number) for number in range(1000)]
    target.lmsd.call("PUT", "aliases/sip:a@b", {"members": members})
    target.ask("POST", "requests", {"targets": {"aliases": ["sip:a@b"] * 10_000}, "timeout": 1})


def ask_own_devices(target: Target) -> Iterator[Figure]:
    user, port = "sip:many@mc.example.org", free_port(socket.SOCK_DGRAM)
    radio, subscriber = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    with closing(radio), closing(subscriber):
        radio.connect(address_of(target.lmsd.udp))
        radio.settimeout(10)
        subscriber.bind(("127.0.0.1", port))
        subscriber.settimeout(40)
        wish = {"targets": {"ids": [user_id(1)]}, "events": ["emergency"]}
        target.lmsd.call("POST", "subscriptions", wish | {"callback": f"sip:cad@127.0.0.1:{port}"})
        for device in range(1000):
            radio.send(
                sip_core.from_device(user, f"r{device}", device, sip_core.report("NonEmergency"))
            )
            radio.recv(65536)
        for number in range(70):
            request = f'<Request RequestId="{number}"/>'
            radio.send(sip_core.from_device(user, f"q{number}", 0, request))
        time.sleep(4)
        began = time.monotonic()
        radio.send(sip_core.emergency(user_id(1), "alarm"))
        with suppress(TimeoutError):
            notification, sender = subscriber.recvfrom(65536)
            subscriber.sendto(sip_core.accept(notification), sender)
    yield Figure(
        "  Another's emergency to a SIP subscriber",
        1000 * (time.monotonic() - began),
        "ms",
        at_most=1000,
    )


def five_groups(target: Target) -> dict[str, list[str]]:
    """As many units as one request may have."""
    names = [f"sip:part{number}@b" for number in range(5)]
    for number, name in enumerate(names):
        target.lmsd.call("PUT", f"groups/{name}", {"members": []})
        for first in range(number * GROUP_SIZE, (number + 1) * GROUP_SIZE, 500):
            members = [user_id(member) for member in range(first, first + 500)]
            target.lmsd.call("PATCH", f"groups/{name}", {"add": members})
    return {"groups": names}


def request_locations(target: Target) -> None:
    targets = five_groups(target)
    target.ask("POST", "requests", {"targets": targets, "storedOnly": True})
    target.ask("POST", "requests", {"targets": targets, "timeout": 1}, admin=True)
    by_callback = {
        "mclocClientID": "urn:uuid:00000000-0000-4000-8000-000000000001",
        "locationNotificationUri": dead_callback(),
        "mcGroupIds": targets["groups"],
    }
    target.ask("POST", "/lms-information/v1/requests", by_callback)
    time.sleep(1)


def request_history(target: Target) -> None:
    targets = five_groups(target)
    made = target.lmsd.call("POST", "history-requests", {"targets": targets})
    target.ask("DELETE", f"history-requests/{made['id']}", admin=True)
    target.ask("GET", "history-requests", admin=True)


def configure(targets: object, seconds: int) -> dict[str, object]:
    return {"targets": targets, "normal": {"triggers": [{"type": "periodic", "seconds": seconds}]}}


def configure_many_units(target: Target) -> None:
    wide = [five_groups(target), {"all": True}]
    bodies = [configure(wide[number % 2], 60 + number) for number in range(20)]
    target.post_all("configurations", bodies, admin=True)
    made = target.lmsd.call("POST", "configurations", configure({"all": True}, 30))
    target.ask("GET", f"configurations/{made['id']}/deliveries", admin=True)


def configure_units_often(target: Target) -> None:
    crew = {"ids": [user_id(number) for number in range(1000)]}
    bodies = [configure(crew, 60 + number) for number in range(1000)]
    target.post_all("configurations", bodies, admin=True)
    time.sleep(1)
    target.ask("GET", f"configurations?limit=1000&target={user_id(1)}", admin=True)


def cancel_for_one_target(target: Target) -> None:
    crew = {"ids": [user_id(number) for number in range(1000)]}
    for number in range(200):
        target.ask("POST", "configurations", configure(crew, 60 + number), admin=True)
    target.ask("DELETE", f"configurations?target={user_id(1)}", admin=True)


ABUSES: dict[str, Abuse] = {
    "10,000 aliases": name_many_aliases,
    "70 Requests for 1,000 silent devices": ask_own_devices,
    "Location requests for 50,000 units": request_locations,
    "A history request for 50,000 units": request_history,
    "20 configurations of 50,000 units or all": configure_many_units,
    "1,000 configurations of the same 1,000 units": configure_units_often,
    "One target taken out of 200 configurations": cancel_for_one_target,
}
