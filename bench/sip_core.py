"""The little of a SIP core that scenarios need beside lms-sim."""

import re
import socket
from contextlib import closing
from datetime import UTC, datetime

from bench.lmsd import Lmsd, address_of, user_id
from bench.process import PATIENCE_SECONDS, BenchError

LOCATION_TYPE = "application/vnd.3gpp.mcptt-location-info+xml"
REGISTER_WINDOW = 500
COPIED_HEADERS = re.compile(rb"^(?:Via|From|To|Call-ID|CSeq):.*\n", re.MULTILINE)


def request(method: str, transport: str, key: str, headers: str, body: str = "") -> bytes:
    """`key` tells the transaction from all others, and comes back as the Call-ID."""
    return (
        f"{method} sip:lms@mc.example.org SIP/2.0\r\n"
        f"Via: SIP/2.0/{transport} 127.0.0.1;rport;branch=z9hG4bK{key}\r\n"
        f"Call-ID: {key}\r\nCSeq: 1 {method}\r\nMax-Forwards: 70\r\n"
        f"{headers}Content-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


def document(content: str) -> str:
    return f'<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">{content}</location-info>'


def report(kind: str) -> str:
    return (
        f'<Report ReportType="{kind}"><CurrentLocation><CurrentCoordinate>'
        '<longitude type="Normal"><threebytes>93206</threebytes></longitude>'
        '<latitude type="Normal"><threebytes>4473924</threebytes></latitude></CurrentCoordinate>'
        f"<anyExt><locTimestamp>{datetime.now(UTC).isoformat()}</locTimestamp></anyExt>"
        "</CurrentLocation></Report>"
    )


def emergency(user: str, key: str) -> bytes:
    """Over UDP."""
    headers = f"From: <{user}>;tag=1\r\nTo: <sip:lms@mc.example.org>\r\n"
    body = document(report("Emergency"))
    return request("MESSAGE", "UDP", key, f"{headers}Content-Type: {LOCATION_TYPE}\r\n", body)


def from_device(user: str, key: str, device: int, content: str) -> bytes:
    """Over UDP, with the user's own ID as the list of targets."""
    parts = {
        "application/vnd.3gpp.mcptt-info+xml": (
            '<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-client-id>'
            f"<mcpttString>ue{device}</mcpttString></mcptt-client-id></mcptt-Params></mcpttinfo>"
        ),
        "application/resource-lists+xml": (
            '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">'
            f'<list><entry uri="{user}"/></list></resource-lists>'
        ),
        LOCATION_TYPE: document(content),
    }
    body = "".join(f"--b\r\nContent-Type: {kind}\r\n\r\n{text}\r\n" for kind, text in parts.items())
    headers = f"From: <{user}>;tag=1\r\nTo: <sip:lms@mc.example.org>\r\n"
    headers += "Content-Type: multipart/mixed;boundary=b\r\n"
    return request("MESSAGE", "UDP", key, headers, f"{body}--b--\r\n")


def accept(head: bytes) -> bytes:
    copied = b"".join(COPIED_HEADERS.findall(head))
    return b"SIP/2.0 200 OK\r\n%sContent-Length: 0\r\n\r\n" % copied


def registration(number: int) -> bytes:
    headers = (
        f"From: <sip:scscf.ims.example.org>;tag=1\r\nTo: <{user_id(number)}>\r\n"
        "Contact: <sip:scscf.ims.example.org>\r\nExpires: 86400\r\n"
    )
    return request("REGISTER", "TCP", f"register{number}", headers)


def split_messages(data: bytes) -> tuple[list[bytes], bytes]:
    """The heads of the whole messages, and what is left."""
    heads, start = [], 0
    while (end := data.find(b"\r\n\r\n", start)) >= 0:
        head = data[start:end + 2]
        length = int(head.partition(b"Content-Length:")[2].split(maxsplit=1)[0])
        if end + 4 + length > len(data):
            break
        heads.append(head)
        start = end + 4 + length
    return heads, data[start:]


def register(lmsd: Lmsd, radios: int) -> None:
    """Registers the load's first users, and accepts the configuration that each is then sent."""
    sent = registered = configured = 0
    rest = b""
    with closing(socket.create_connection(address_of(lmsd.tcp), PATIENCE_SECONDS)) as connection:
        while min(registered, configured) < radios:
            upto = min(radios, registered + REGISTER_WINDOW)
            connection.sendall(b"".join(map(registration, range(sent, upto))))
            sent = upto
            if not (data := connection.recv(1 << 20)):
                raise BenchError("lmsd closed the SIP connection")
            heads, rest = split_messages(rest + data)
            answers = []
            for head in heads:
                if head.startswith(b"MESSAGE"):
                    answers.append(accept(head))
                elif not head.startswith(b"SIP/2.0 200"):
                    raise BenchError(f"a REGISTER was refused: {head.decode()}")
            connection.sendall(b"".join(answers))
            configured += len(answers)
            registered += len(heads) - len(answers)
