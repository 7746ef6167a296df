"""Waiting for something to happen, without guessing how long it takes."""

import time

# Only a failing test waits this long, so it is generous to a loaded machine.
TIMEOUT = 30.0


def eventually(probe, timeout=TIMEOUT, what=None):
    """Polls until probe() returns something true and raises no AssertionError, and returns that."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while True:
        try:
            result = probe()
            assert result, f"after {timeout} s, {what or 'the probe'} still gives {result!r}"
            return result
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
