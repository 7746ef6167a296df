"""An OpenID provider for the console. scripts/check installs the package that it runs."""

import contextlib
import http.client
import json
import subprocess
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from .daemon import BUILD_DIR

MODULES = BUILD_DIR / "node"


class Provider:
    def __init__(self, directory):
        assert (MODULES / "node_modules/oidc-provider").is_dir(), "run scripts/check javascript"
        self._file = directory / "provider.json"
        self._settings = {}
        self._process = subprocess.Popen(
            ["node", Path(__file__).with_suffix(".mjs"), MODULES, self._file],
            stdout=subprocess.PIPE, text=True)
        self.issuer = next(line for line in self._process.stdout if line.startswith("http")).strip()

    def serve(self, daemon):
        """From now on it is for this daemon's console, and has the usual settings."""
        self._settings = {}
        self.set(home=daemon.url + "/", groups=["fire-desks"], lifetime=600, audience="lmsd")

    def set(self, **settings):
        """The groups, lifetime and audience of the next tokens, or to be `down` or `disabled`."""
        self._settings.update(settings)
        draft = self._file.with_suffix(".new")
        draft.write_text(json.dumps(self._settings))
        draft.replace(self._file)

    def refresh(self, token):
        """What the provider answers to this refresh token."""
        form = {"client_id": "lmsd-console", "grant_type": "refresh_token", "refresh_token": token}
        with contextlib.closing(http.client.HTTPConnection(urlsplit(self.issuer).netloc)) as line:
            line.request("POST", "/token", urlencode(form),
                         {"Content-Type": "application/x-www-form-urlencoded"})
            return json.load(line.getresponse())

    def close(self):
        self._process.kill()
        self._process.communicate()
