"""An MC identity server's key, whose tokens PyJWT makes."""

import base64
import json
import time

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, rsa

ISSUER = "https://idms.mc.example.org"
SCOPE = "3gpp:mc:location_management_service"


def base64url(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class SigningKey:
    def __init__(self, kid="k1", algorithm="ES256", rsa_bits=2048):
        self.kid = kid
        self.algorithm = algorithm
        if algorithm == "ES256":
            self.private = ec.generate_private_key(ec.SECP256R1())
        else:
            self.private = rsa.generate_private_key(65537, rsa_bits)

    @property
    def jwk(self):
        maker = jwt.algorithms.get_default_algorithms()[self.algorithm]
        return {**json.loads(maker.to_jwk(self.private.public_key())), "kid": self.kid}

    def token(self, user, headers=None, algorithm=None, **claims):
        """For this MCPTT ID. A claim of None is left out."""
        claims = {"iss": ISSUER, "exp": int(time.time()) + 3600, "mcptt_id": user,
                  "scope": f"openid 3gpp:mc:ptt_service {SCOPE}", **claims}
        return jwt.encode({name: value for name, value in claims.items() if value is not None},
                          self.private, algorithm or self.algorithm,
                          {"kid": self.kid} if headers is None else headers)


def key_set(*keys):
    return json.dumps({"keys": [key.jwk for key in keys]}).encode()


def trust(daemon, *keys):
    """Configures the daemon to take these keys' tokens, from its next start or reload."""
    (daemon.directory / "jwks.json").write_bytes(key_set(*keys))
    daemon.configure({"auth": {"jwks": "jwks.json", "issuer": ISSUER}})
    return daemon
