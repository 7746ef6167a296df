"""Bodies of location reports (TS 24.379 F.3), built independently of the daemon's own codec."""

import math
from xml.sax.saxutils import escape, quoteattr


def location_type(service="mcptt"):
    return f"application/vnd.3gpp.{service}-location-info+xml"


def coordinate_codes(lat, lon):
    """TS 23.032 6.1. A step is about 0.00001 degrees of latitude and 0.00002 of longitude."""
    magnitude = min(math.floor(abs(lat) * 2**23 / 90), 2**23 - 1)
    return magnitude + (2**23 if lat < 0 else 0), math.floor(lon * 2**24 / 360) % 2**24


def report_body(lat=48.0, lon=2.0, *, service="mcptt", emergency=False, time=None, label=None,
                alias=None, triggers=(), report_id=None, reporting_uri=None, ecgi=None):
    """One report. lat=None leaves the coordinates out. `time` is a datetime or xs:dateTime text."""
    current = extensions = ""
    if ecgi:
        current += f'<CurrentServingEcgi type="Normal"><Ecgi>{ecgi}</Ecgi></CurrentServingEcgi>'
    if lat is not None:
        latitude, longitude = coordinate_codes(lat, lon)
        current += (
            "<CurrentCoordinate>"
            f'<longitude type="Normal"><threebytes>{longitude}</threebytes></longitude>'
            f'<latitude type="Normal"><threebytes>{latitude}</threebytes></latitude>'
            "</CurrentCoordinate>")
    if time:
        extensions += _element("locTimestamp", time if isinstance(time, str) else time.isoformat())
    if alias:
        extensions += _element("FunctionalAlias", alias)
    if extensions:
        current += f"<anyExt>{extensions}</anyExt>"

    content = "".join(_element("TriggerId", trigger) for trigger in triggers)
    if reporting_uri:
        content += _element(f"{service}-reporting-uri", reporting_uri)
    content += f"<CurrentLocation>{current}</CurrentLocation>"
    if label:
        content += f'<anyExt><UeLabel xmlns="urn:x-lmsd:ext:1">{escape(label)}</UeLabel></anyExt>'

    attributes = f'ReportType="{"Emergency" if emergency else "NonEmergency"}"'
    if report_id:
        attributes += f" ReportID={quoteattr(report_id)}"
    return ('<?xml version="1.0" encoding="UTF-8"?>'
            f'<location-info xmlns="urn:3gpp:ns:{service}LocationInfo:1.0">'
            f"<Report {attributes}>{content}</Report></location-info>").encode()


def multipart(*parts, boundary="boundary1"):
    """Turns (content type, body) pairs into one such pair."""
    body = b""
    for content_type, content in parts:
        body += f"--{boundary}\r\nContent-Type: {content_type}\r\n\r\n".encode()
        body += (content.encode() if isinstance(content, str) else content) + b"\r\n"
    return f"multipart/mixed;boundary={boundary}", body + f"--{boundary}--\r\n".encode()


def _element(name, text):
    return f"<{name}>{escape(text)}</{name}>"
