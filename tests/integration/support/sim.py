"""Running lms-sim beside a test."""

import json
import os
import subprocess

from .daemon import SANITIZER, program
from .waiting import TIMEOUT


def start_sim(cleanup, *arguments, env=None):
    """Starts it with --json. It is killed when the test ends."""
    inherited = {k: v for k, v in os.environ.items() if k not in ("LMS_URL", "LMS_TOKEN")}
    sim = cleanup.enter_context(subprocess.Popen(
        [program("lms-sim"), *arguments, "--json"], env={**inherited, **(env or {})},
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
    cleanup.callback(sim.kill)
    return sim


def finish(sim, code):
    """Insists on the exit code. Returns its last result or, if there is none, its complaint."""
    out, err = sim.communicate(timeout=TIMEOUT)
    assert sim.returncode == code and not SANITIZER.search(err), out + err
    return json.loads(out.splitlines()[-1]) if out else err
