"""Peak rate when each user encrypts its cell and coordinates under a key of its own"""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import HTTPConnection

from bench.figures import Figure
from bench.harness import Bench
from bench.lmsd import Lmsd
from bench.process import BenchError

# Keys are derived from this, the user and the key's ID, so they differ for each user.
XPK = "000102030405060708090a0b0c0d0e0f"
FIRST_KEY_ID = 0x20000000
CONNECTIONS = 256


def put_keys(lmsd: Lmsd, users: int) -> None:
    """Many at once, so that they share commits."""
    headers = {"Authorization": f"Bearer {lmsd.environment()['LMS_TOKEN']}"}
    with ExitStack() as stack:
        connections = [
            stack.enter_context(closing(HTTPConnection(lmsd.url.removeprefix("http://"))))
            for _ in range(CONNECTIONS)
        ]
        for first in range(0, users, CONNECTIONS):
            batch = list(zip(connections, range(first, users)))
            for connection, user in batch:
                body = json.dumps({"user": f"sip:user{user:07}@mc.example.org", "key": XPK})
                connection.request("PUT", f"/api/v1/keys/{FIRST_KEY_ID + user:x}", body, headers)
            for connection, _ in batch:
                response = connection.getresponse()
                content = response.read()
                if response.status != 201:
                    raise BenchError(f"PUT keys: {content.decode()}")


def run(bench: Bench) -> Iterator[Figure]:
    results = []

    def encrypted_rate() -> float:
        with bench.lmsd(more_configuration="[protection]\nrequire_encryption = yes\n") as lmsd:
            put_keys(lmsd, bench.users)
            results.append(bench.load(lmsd.udp, key=XPK))
        return float(results[-1]["rate"])

    plain, rate = bench.side_by_side(bench.measure_peak_rate, encrypted_rate)
    yield Figure("In the clear", plain, "/s")
    yield Figure("Encrypted", rate, "/s")
    yield Figure("Size of a report", results[0]["messageBytes"], "bytes")
    failed = sum(result["sent"] - result["acknowledged"] for result in results)
    yield Figure("Reports refused or unanswered", failed)
    yield Figure("Against the clear", 100 * rate / plain, "%", at_least=50)
