"""What the integration tests share."""

from .callbacks import CallbackServer
from .daemon import BUILD_DIR, SERVER_URI, SOURCE_DIR, Daemon, program
from .http_client import HttpClient, quote
from .reports import coordinate_codes, location_type, multipart, report_body
from .sip import SipMessage, UserAgent
from .waiting import TIMEOUT, eventually

__all__ = [
    "BUILD_DIR", "SERVER_URI", "SOURCE_DIR", "TIMEOUT", "CallbackServer", "Daemon", "HttpClient",
    "SipMessage", "UserAgent", "coordinate_codes", "eventually", "location_type", "multipart",
    "program", "quote", "report_body",
]
