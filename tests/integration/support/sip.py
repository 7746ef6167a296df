"""A small SIP user agent, which also plays the SIP core that vouches for it."""

import email
import email.policy
import secrets
import select
import socket
import time

from .daemon import SERVER_URI
from .reports import location_type, report_body
from .waiting import TIMEOUT

COMPACT = {"v": "via", "f": "from", "t": "to", "i": "call-id", "l": "content-length",
           "c": "content-type", "m": "contact"}


class SipMessage:
    """A request has `method` and `uri`, a response `status`. message["Name"] is a header field."""

    def __init__(self, raw):
        self.raw = raw
        head, _, self.body = raw.partition(b"\r\n\r\n")
        start, *lines = head.decode(errors="replace").split("\r\n")
        first, second, _ = start.split(" ", 2)
        is_response = first == "SIP/2.0"
        self.status = int(second) if is_response else None
        self.method, self.uri = (None, None) if is_response else (first, second)
        self.fields = []
        for line in lines:
            name, _, value = line.partition(":")
            name = name.strip().lower()
            self.fields.append((COMPACT.get(name, name), value.strip()))
        self.reply = None  # sends bytes back the way this came

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def __repr__(self):
        return self.raw.decode(errors="replace")

    def all(self, name):
        return [value for field, value in self.fields if field == name.lower()]

    def parts(self):
        """{media type: bytes}, whether the body is single or multipart."""
        head = f"Content-Type: {self['Content-Type']}\r\n\r\n".encode()
        entity = email.message_from_bytes(head + self.body, policy=email.policy.HTTP)
        return {part.get_content_type(): part.get_payload(decode=True)
                for part in entity.walk() if not part.is_multipart()}


class UserAgent:
    """It has no thread: what arrives is read while one of its methods waits.

    It sends to wherever `daemon` listens at the time, and takes requests on `port` (by UDP or by
    TCP, as its transport is) and on its own connection. It never retransmits.
    """

    def __init__(self, daemon, identity, transport="udp", host="127.0.0.1"):
        self.daemon, self.identity, self.transport, self.host = daemon, identity, transport, host
        self._family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # A large request for a UDP port is first tried by TCP, where it must find no one else.
        tcp, udp = _bind_both(self._family, host)
        self._socket, self._unused = (udp, tcp) if transport == "udp" else (tcp, udp)
        if transport != "udp":
            self._socket.listen()
        self.port = self._socket.getsockname()[1]
        self.sent_by = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self._connection = None
        self._streams = {}  # socket: bytes not yet framed
        self._inbox = []
        self._seen = {}  # top Via of a request: our answer, or None

    def report(self, *args, expect=200, headers=None, identity=None, **options):
        """Sends report_body(*args, **options) and returns the response, which must be `expect`."""
        return self.request("MESSAGE", report_body(*args, **options),
                            location_type(options.get("service", "mcptt")),
                            headers=headers, identity=identity, expect=expect)

    def request(self, *args, expect=None, **options):
        """Sends build(*args, **options) and returns the final response."""
        request = self.build(*args, **options)
        self.send(request)
        response = self.response(to=request)
        assert expect in (None, response.status), response
        return response

    def build(self, method="MESSAGE", body=b"", content_type=None, headers=None, uri=SERVER_URI,
              identity=None):
        """A request's bytes. `headers` adds or replaces fields; None drops one, a list repeats."""
        body = body.encode() if isinstance(body, str) else body
        identity = identity or self.identity
        unique = secrets.token_hex(8)
        return _compose(f"{method} {uri} SIP/2.0", {
            "Via": f"SIP/2.0/{self.transport.upper()} {self.sent_by};branch=z9hG4bK{unique};rport",
            "Max-Forwards": 70,
            "From": f"<{identity}>;tag={unique[:8]}",
            "To": f"<{uri}>",
            "Call-ID": unique,
            "CSeq": f"1 {method}",
            "P-Asserted-Identity": f"<{identity}>",
            "Content-Type": content_type or (location_type() if body else None),
            "Content-Length": len(body),
            **(headers or {}),
        }, body)

    def send(self, data):
        """Sends any bytes."""
        host = "::1" if self._family == socket.AF_INET6 else "127.0.0.1"
        address = self.daemon.address(self.transport, host)
        if self.transport == "udp":
            self._socket.sendto(data, address)
            return
        self._read(0)  # notices a connection that the daemon has closed
        if self._connection not in self._streams:
            self._connection = socket.create_connection(address, TIMEOUT, (self.host, 0))
            self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._streams[self._connection] = b""
        self._connection.sendall(data)

    def response(self, to=None, timeout=TIMEOUT):
        """The next final response, to the request `to` if given. Raises TimeoutError."""
        call = to and SipMessage(to)["Call-ID"]
        return self._take(lambda message: (message.status or 0) >= 200
                          and call in (None, message["Call-ID"]), timeout)

    def receive(self, answer=200, timeout=TIMEOUT):
        """The next new request, answered unless answer=None. Raises TimeoutError."""
        request = self._take(lambda message: message.method, timeout)
        if answer:
            self.answer(request, answer)
        return request

    def answer(self, request, status=200, headers=None):
        fields = {name: request.all(name) for name in ("Via", "From", "To", "Call-ID", "CSeq")}
        if ";tag=" not in request["To"]:
            fields["To"] = request["To"] + ";tag=ua"
        response = _compose(f"SIP/2.0 {status} Status {status}",
                            {**fields, "Content-Length": 0, **(headers or {})}, b"")
        self._seen[request["Via"]] = response
        request.reply(response)

    def close(self):
        for stream in [self._socket, self._unused, *self._streams]:
            stream.close()
        self._streams.clear()

    def _take(self, wanted, timeout):
        deadline = time.monotonic() + timeout
        while True:
            for message in self._inbox:
                if wanted(message):
                    self._inbox.remove(message)
                    return message
            if not self._read(max(deadline - time.monotonic(), 0)):
                raise TimeoutError(f"{self.identity} waited {timeout} s; unread: {self._inbox}")

    def _read(self, timeout):
        ready, _, _ = select.select([self._socket, *self._streams], [], [], timeout)
        for source in ready:
            if source in self._streams:
                self._read_stream(source)
            elif self.transport == "udp":
                data, peer = source.recvfrom(65536)
                self._deliver(data, lambda reply, peer=peer: self._socket.sendto(reply, peer))
            else:
                self._streams[source.accept()[0]] = b""
        return bool(ready)

    def _read_stream(self, stream):
        try:
            data = stream.recv(65536)
        except ConnectionError:
            data = b""
        if not data:
            del self._streams[stream]
            stream.close()
            return
        pending = (self._streams[stream] + data).lstrip(b"\r\n")
        while (end := pending.find(b"\r\n\r\n")) >= 0:
            end += 4 + int(SipMessage(pending[:end])["Content-Length"])
            if end > len(pending):
                break
            self._deliver(pending[:end], stream.sendall)
            pending = pending[end:].lstrip(b"\r\n")
        self._streams[stream] = pending

    def _deliver(self, data, reply):
        message = SipMessage(data)
        message.reply = reply
        if message.method and message["Via"] in self._seen:
            if self._seen[message["Via"]]:
                reply(self._seen[message["Via"]])
            return
        if message.method:
            self._seen[message["Via"]] = None
        self._inbox.append(message)


def _bind_both(family, host):
    """A TCP and a UDP socket with the same port."""
    while True:
        tcp, udp = socket.socket(family), socket.socket(family, socket.SOCK_DGRAM)
        tcp.bind((host, 0))
        try:
            udp.bind(tcp.getsockname())
            return tcp, udp
        except OSError:
            tcp.close()
            udp.close()


def _compose(start, fields, body):
    lines = [start]
    for name, values in fields.items():
        values = values if isinstance(values, list) else [values]
        lines += [f"{name}: {value}" for value in values if value is not None]
    return "\r\n".join(lines + ["", ""]).encode() + body
