"""What test_access.py's table is made of, and the callers that try each of its rows."""

import contextlib
import dataclasses
import datetime
import functools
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
ACTIONS = ("report", "locate", "history", "configure", "subscribe", "membership")


@dataclasses.dataclass(frozen=True)
class Need:
    rights: tuple = ()  # what a user must hold; the first is what the row is about
    instead: tuple = ()  # rights that do as well as the first
    user: bool = True  # whether a user can qualify at all
    server: bool = True  # whether the role server suffices
    targeted: bool = False  # the right must be over TARGET
    own: bool = False  # the object must be the caller's own
    acknowledges: bool = False  # a user must not have had that right taken away
    public: bool = False
    auditor: bool = False  # whether the role auditor suffices
    actions: tuple = ()  # a server with a scope needs one of these; "a b" is both at once
    scoped: bool = True  # and then what the row acts on must be in that scope

    def by(self, *actions, scoped=True):
        return dataclasses.replace(self, actions=actions, scoped=scoped)


PUBLIC = Need(public=True)
ANYONE = Need(auditor=True).by(*ACTIONS, scoped=False)
SERVER = Need(user=False)
ADMIN = Need(user=False, server=False)
AUDITOR = Need(user=False, server=False, auditor=True)
REPORT, MEMBERSHIP = SERVER.by("report"), SERVER.by("membership")
OWNER = Need(RIGHTS, server=False, own=True)
OWNER_OR_SERVER = Need(RIGHTS, own=True).by("report")
LOCATE, HISTORY, CONFIGURE = (Need((right,), targeted=True).by(right) for right in RIGHTS[:3])
LABEL = Need(("label",), server=False, targeted=True)
LABEL_OR_LOCATE = Need(("label",), ("locate",), targeted=True).by("locate")
ACKNOWLEDGE = Need(("locate",), targeted=True, acknowledges=True).by("locate")
ANY_RIGHT = Need(RIGHTS[:1], RIGHTS[1:4], targeted=True).by("membership")
SUBSCRIBE = Need(("subscribe", "locate")).by("subscribe", scoped=False)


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
    qualifies: bool = True  # for the row that it is trying

    @property
    def name_of_own(self):
        """An ID for a group, an alias or another object, which nobody else uses."""
        return f"x{self.id[4:]}"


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
        self._recent_callers = 0
        self.api.put("groups/fleet", {"members": [TARGET, BYSTANDER]})
        self.api.put("groups/other-fleet", {"members": ["sip:other@mc.example.org"]})
        submit(self.api, located(TARGET, float(POSITION)))
        soon = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=1)
        expired = client_of(self.api, "admin", expiresAt=soon.isoformat())
        eventually(lambda: expired.get("routes").status == 401)
        self.bad_tokens = (None, "wrong", expired.token,
                           self.key.token(TARGET, exp=int(time.time()) - 60))

    def make_room_in_the_audit_trail(self):
        """lmsd lists the refusals of only 1,000 callers at a time, and a restart begins anew."""
        if self._recent_callers > 500:
            self.daemon.restart()
            self._recent_callers = 0

    def _new_id(self):
        self._recent_callers += 1
        return f"sip:caller-{next(self._numbers)}@mc.example.org"

    def caller(self, role, rights=(), over=TARGET, granted=False, **more_rights):
        """With `granted`, it has no entry, and its rights come from a grant to its group."""
        name = f"{role} {'granted' if granted else 'with'} {list(rights)} {more_rights} over {over}"
        user = self._new_id()
        api = (self.api.with_token(self.key.token(user)) if role == "user"
               else client_of(self.api, role, user))
        held = {right: right == "subscribe" or {"ids": [over]} for right in rights} | more_rights
        if held and granted:
            self.api.put(f"groups/desks-{user}", {"members": [user]}, expect=201)
            self.api.post("grants", {"to": {"groups": [f"desks-{user}"]}, "rights": held},
                          expect=201)
        elif held:
            self.api.put(f"users/{user}", {"rights": held}, expect=201)
        return Caller(name, user, api, self)

    def scoped_server(self, actions, inside):
        """With `inside`, its scope holds TARGET, BYSTANDER, itself and its own group and alias."""
        name = f"scoped to {actions} {'this' if inside else 'another'} fleet"
        caller = Caller(name, self._new_id(), None, self)
        own = caller.name_of_own
        targets = ({"ids": [caller.id], "groups": ["fleet", own], "aliases": [own]} if inside
                   else {"groups": ["other-fleet"]})
        caller.api = client_of(self.api, "server", caller.id,
                               scope={"targets": targets, "actions": actions.split()})
        return caller

    def radio(self, identity, **options):
        agent = UserAgent(self.daemon, identity, **options)
        return self._peers.enter_context(contextlib.closing(agent))

    def users(self, need):
        """Each kind of user, and whether they qualify."""
        for granted in False, True:
            yield from self._users(need, functools.partial(self.caller, "user", granted=granted))

    @staticmethod
    def _users(need, user):
        yield user(need.rights if need.user else RIGHTS), need.user
        if need.own:
            yield user(RIGHTS), False
        elif need.rights:
            yield user(), False
            yield user([each for each in RIGHTS
                        if each not in (need.rights[0], *need.instead)]), False
        for right in need.instead:
            yield user([right]), True
        if need.targeted:
            yield user(RIGHTS, over=BYSTANDER), False
        if need.acknowledges:
            yield user(RIGHTS, acknowledge={}), False
            yield user(RIGHTS, acknowledge={"ids": [BYSTANDER]}), False
            yield user(need.rights, acknowledge={"ids": [TARGET]}), True

    def callers(self, need):
        yield from self.users(need)
        yield self.caller("auditor"), need.auditor
        yield self.caller("auditor", RIGHTS), need.auditor
        for actions in dict.fromkeys(ACTIONS + need.actions):
            yield self.scoped_server(actions, inside=True), actions in need.actions
            yield (self.scoped_server(actions, inside=False),
                   actions in need.actions and not need.scoped)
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
