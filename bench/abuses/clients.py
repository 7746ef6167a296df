"""Asking and configuring radios."""

import socket
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from bench import sip_core
from bench.abuses.target import Abuse, Target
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


ABUSES: dict[str, Abuse] = {
    "10,000 aliases": name_many_aliases,
    "70 Requests for 1,000 silent devices": ask_own_devices,
}
