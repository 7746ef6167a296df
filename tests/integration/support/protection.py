"""A peer's side of XML protection. xmlsec1 does all that XML Encryption and Signature define."""

import base64
import email
import email.policy
import hmac
import re
import secrets
import subprocess
from xml.etree import ElementTree

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .reports import multipart
from .waiting import TIMEOUT

XENC, DSIG = "http://www.w3.org/2001/04/xmlenc#", "http://www.w3.org/2000/09/xmldsig#"
SIGNED = "application/vnd.3gpp.mcptt-signed+xml"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"


def b64(octets):
    return base64.b64encode(octets).decode()


class Key:
    def __init__(self, directory, user, key_id, secret=None):
        self.directory, self.user, self.id = directory, user, key_id
        self.secret = secret or secrets.token_hex(16)
        self.name = b64(bytes.fromhex(key_id))
        self.confidentiality, self.integrity = self._derive(b"\x51"), self._derive(b"\x52")

    def put(self, api, user=None, expect=201):
        api.put(f"keys/{self.id}", {"user": user or self.user, "key": self.secret}, expect=expect)
        return self

    def encrypt(self, document, *names):
        """Encrypts the content of each element of these names."""
        template = self._file("template", (
            f'<EncryptedData xmlns="{XENC}" Type="{XENC}Content">'
            '<EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>'
            f'<KeyInfo xmlns="{DSIG}"><KeyName>{self.name}</KeyName></KeyInfo>'
            "<CipherData><CipherValue/></CipherData></EncryptedData>"))
        for name in names:
            document = self._run("--encrypt", "--xml-data", self._file("in", document),
                                 "--node-xpath", f"//*[local-name()='{name}']", template)
            document = document.replace(f'{name} type="Normal"'.encode(),
                                        f'{name} type="Encrypted"'.encode())
        return document

    def decrypt(self, document):
        while b"EncryptedData" in document:
            document = self._run("--decrypt", self._file("in", document))
        return document

    def encrypt_uri(self, uri):
        iv = secrets.token_bytes(12)
        sealed = AESGCM(self.confidentiality).encrypt(iv, uri.encode(), None)
        return (f"sip:{b64(sealed)};iv={b64(iv)};key-id={self.name};alg=128-aes-gcm"
                "@mc1-encryption.3gppnetwork.org")

    def sign(self, *parts, form=INCLUSIVE, unsigned=()):
        """Turns (content type, body) pairs into one such pair, with signatures."""
        contents = {f"part{i}@example.org": body for i, (_, body) in enumerate(parts)}
        document = '<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0" xmlns:a="urn:a">' + "".join(
            f'<ds:Signature xmlns:ds="{DSIG}">\n<ds:SignedInfo>\n'
            f'<ds:CanonicalizationMethod Algorithm="{form}"/><ds:SignatureMethod '
            'Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"/>'
            f'<ds:Reference URI="cid:{name}"><ds:DigestMethod Algorithm="{XENC}sha256"/>'
            "<ds:DigestValue/></ds:Reference></ds:SignedInfo><ds:SignatureValue/>"
            f"<ds:KeyInfo><ds:KeyName>{self.name}</ds:KeyName></ds:KeyInfo></ds:Signature>"
            for name in contents) + "</signatures>"
        for index in range(len(parts)):
            document = self._run_on_signature("--sign", document, index, contents)
        heads = [f"{kind}\r\nContent-ID: <{name}>" for (kind, _), name in zip(parts, contents)]
        return multipart(*zip(heads, contents.values()), *unsigned, (SIGNED, document))

    def open(self, message):
        """Verifies that each part of a message is signed. Returns {media type: plaintext}."""
        head = f"Content-Type: {message['Content-Type']}\r\n\r\n".encode()
        entity = email.message_from_bytes(head + message.body, policy=email.policy.HTTP)
        contents = {part["Content-ID"].strip("<>"): part.get_payload(decode=True)
                    for part in entity.iter_parts() if part.get_content_type() != SIGNED}
        parts = message.parts()
        signatures = parts.pop(SIGNED)
        assert re.findall(r'URI="cid:(.*?)"', signatures.decode()) == list(contents)
        for index in range(len(ElementTree.fromstring(signatures))):
            self._run_on_signature("--verify", signatures, index, contents)
        return {kind: self.decrypt(body) for kind, body in parts.items()}

    def _derive(self, function):
        """TS 33.180 F.1.4."""
        user = self.user.encode()
        text = function + user + len(user).to_bytes(2, "big") + bytes.fromhex(self.id) + b"\0\4"
        return hmac.digest(bytes.fromhex(self.secret), text, "sha256")[16:]

    def _file(self, name, content):
        path = self.directory / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def _run_on_signature(self, verb, document, index, contents):
        maps = [word for name, body in contents.items()
                for word in (f"--url-map:cid:{name}", self._file(name, body))]
        return self._run(verb, *maps, "--node-xpath", f"/*/*[{index + 1}]",
                         self._file("in", document))

    def _run(self, verb, *arguments):
        kind, key = ("aes", self.confidentiality) if "crypt" in verb else ("hmac", self.integrity)
        result = subprocess.run(
            ["xmlsec1", verb, f"--{kind}key:{self.name}", self._file("key", key), *arguments],
            capture_output=True, timeout=TIMEOUT, check=False)
        assert result.returncode == 0, result.stderr.decode()
        return result.stdout
