"""What test_access.py's table is made of, and the callers that try each of its rows."""

import contextlib
import dataclasses
import datetime
import itertools
import json
import re
import time
from typing import Any, Callable, Optional

from .callbacks import CallbackServer
from .identity import SigningKey, trust
from .native import client_of, located, submit
from .sip import UserAgent
from .waiting import eventually

TARGET, BYSTANDER = "sip:target@mc.example.org", "sip:bystander@mc.example.org"
SIP_SERVER = "sip:mcptt@mc.example.org"
POSITION = "48.125"  # the target's latitude, which no refusal may show
RIGHTS = ("locate", "history", "configure", "label", "subscribe")


@dataclasses.dataclass(frozen=True)
class Need:
    rights: tuple = ()  # what a user must hold; the first is what the row is about
    instead: tuple = ()  # rights that do as well as the first
    user: bool = True  # whether a user can qualify at all
    server: bool = True  # whether the role server suffices
    targeted: bool = False  # the right must be over TARGET
    own: bool = False  # the object must be the caller's own
    public: bool = False


PUBLIC = Need(public=True)
ANYONE = Need()
SERVER = Need(user=False)
ADMIN = Need(user=False, server=False)
OWNER = Need(RIGHTS, server=False, own=True)
OWNER_OR_SERVER = Need(RIGHTS, own=True)
LOCATE, HISTORY, CONFIGURE = (Need((right,), targeted=True) for right in RIGHTS[:3])
LABEL = Need(("label",), server=False, targeted=True)
LABEL_OR_LOCATE = Need(("label",), ("locate",), targeted=True)
SUBSCRIBE = Need(("subscribe", "locate"))


@dataclasses.dataclass
class Row:
    route: str  # "METHOD path?query"; a path without a leading slash is under /api/v1
    need: Need
    body: Any = None  # JSON, or bytes, or a function of the Caller that gives either
    id: Any = TARGET  # for the {placeholder}, or a function of the owner that makes the object
    shows: Optional[str] = None  # what a 2xx must hold, where lists omit and do not refuse
    audited: bool = True  # False where a list just omits what nobody has named
    silent: bool = False  # the standard answers 2xx either way, so only the audit trail tells

    @property
    def method(self):
        return self.route.split()[0]

    @property
    def path(self):
        path = self.route.split()[1]
        return path if path.startswith("/") else "/api/v1/" + path


@dataclasses.dataclass
class SipRow:
    procedure: str  # its function in src/mcx/procedure.h
    method: str
    need: Need
    send: Callable  # sends it for TARGET from a UserAgent, and gives the response


@dataclasses.dataclass
class Caller:
    name: str
    id: str
    api: Any
    scene: "Scene"


class Scene:
    """A daemon on which TARGET has reported, and which makes a new caller for each attempt."""

    def __init__(self, daemon, cleanup):
        self._peers = cleanup.enter_context(contextlib.ExitStack())  # they outlast the daemon
        cleanup.callback(daemon.close)
        self.callback = self._peers.enter_context(contextlib.closing(CallbackServer()))
        self.key = SigningKey()
        self.daemon = trust(daemon, self.key)
        daemon.configure({"sip": {"servers": SIP_SERVER, "trusted": "127.0.0.1"}})
        self.api = daemon.start().api
        self._numbers = itertools.count()
        submit(self.api, located(TARGET, float(POSITION)))
        soon = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=1)
        expired = client_of(self.api, "admin", expiresAt=soon.isoformat())
        eventually(lambda: expired.get("routes").status == 401)
        self.bad_tokens = (None, "wrong", expired.token,
                           self.key.token(TARGET, exp=int(time.time()) - 60))

    def caller(self, role, rights=(), over=TARGET):
        name = f"{role} with {list(rights)} over {over}"
        user = f"sip:caller-{next(self._numbers)}@mc.example.org"
        if rights:
            held = {right: right == "subscribe" or {"ids": [over]} for right in rights}
            self.api.put(f"users/{user}", {"rights": held}, expect=201)
        api = (self.api.with_token(self.key.token(user)) if role == "user"
               else client_of(self.api, role, user))
        return Caller(name, user, api, self)

    def radio(self, identity, **options):
        agent = UserAgent(self.daemon, identity, **options)
        return self._peers.enter_context(contextlib.closing(agent))

    def users(self, need):
        """Each kind of user, and whether they qualify."""
        yield self.caller("user", need.rights if need.user else RIGHTS), need.user
        if need.own:
            yield self.caller("user", RIGHTS), False
        elif need.rights:
            yield self.caller("user"), False
            useless = [each for each in RIGHTS if each not in (need.rights[0], *need.instead)]
            yield self.caller("user", useless), False
        for right in need.instead:
            yield self.caller("user", [right]), True
        if need.targeted:
            yield self.caller("user", RIGHTS, over=BYSTANDER), False

    def callers(self, need):
        yield from self.users(need)
        yield self.caller("server"), need.server
        if not need.server:
            yield self.caller("server", RIGHTS), need.targeted
        yield self.caller("admin"), True

    def was_refused(self, actor):
        return any(entry["outcome"] == "refused" for entry in self.api.items("audit", actor=actor))


def value_of(source, caller):
    return source(caller) if callable(source) else source


def attempt(row, caller, id="x"):
    """The status, and the body unless it never ends."""
    body = value_of(row.body, caller)
    body = body if body is None or isinstance(body, bytes) else json.dumps(body)
    with caller.api.open(row.method, re.sub(r"{\w+}", id, row.path), body=body) as response:
        endless = response.headers.get_content_type() == "text/event-stream"
        return response.status, "" if endless else response.read().decode(errors="replace")
