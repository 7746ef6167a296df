"""Running lmsctl against a daemon."""

import json
import os
import subprocess

from .daemon import SANITIZER, program
from .waiting import TIMEOUT


class Ctl:
    def __init__(self, daemon, cleanup):
        self.daemon, self.cleanup = daemon, cleanup

    def start(self, *arguments, env=None, **streams):
        """It is killed when the test ends."""
        variables = {"PATH": os.environ["PATH"], "LMS_URL": self.daemon.url,
                     "LMS_TOKEN": self.daemon.token, **(env or {})}
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, **streams}
        process = self.cleanup.enter_context(subprocess.Popen(
            [program("lmsctl"), *map(str, arguments)], env=variables, cwd=self.daemon.directory,
            stderr=subprocess.PIPE, encoding="utf-8", **streams))
        self.cleanup.callback(process.kill)
        return process

    def __call__(self, *arguments, code=0, **options):
        """Insists on the exit code. Gives the output, and after a failure the complaint too."""
        process = self.start(*arguments, **options)
        out, err = process.communicate(timeout=TIMEOUT)
        assert process.returncode == code and not SANITIZER.search(err), f"{out}{err}"
        return (out or "") + (err if code else "")

    def json(self, *arguments, code=0):
        return json.loads(self(*arguments, "--json", code=code).splitlines()[0])

    def items(self, *arguments):
        return self.json(*arguments)["items"]
