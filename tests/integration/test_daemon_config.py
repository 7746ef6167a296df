"""lmsd's command line and its configuration file."""

import codecs
import re
import shutil
import subprocess

import pytest

from support import SOURCE_DIR, TIMEOUT, program

ANNA = "sip:anna@mc.example.org"
RELAY = "sip:relay@mc.example.org;user=phone"

TYPED = f"""\
; Zürich
[store]
path = Zürich.db   ; beside this file

[sip]
listen = udp://127.0.0.1:0
servers = sip:mcptt@mc.example.org, {RELAY}    ; may report for others

[http]
listen = 127.0.0.1:0
"""


def lmsd_run(*arguments, **options):
    return subprocess.run([program("lmsd"), *map(str, arguments)], capture_output=True, text=True,
                          timeout=TIMEOUT, check=False, **options)


@pytest.fixture
def check(tmp_path):
    def run(content):
        (tmp_path / "a.conf").write_bytes(content)
        return lmsd_run("--check", "-c", "a.conf", cwd=tmp_path)

    return run


def declared_keys():
    return [line.split("\t") for line in lmsd_run("--keys").stdout.splitlines()]


def test_help_and_version():
    assert re.fullmatch(r"lmsd \d+\.\d+\.\d+\n", lmsd_run("--version").stdout)
    options = re.findall(r" -(-\w+)", lmsd_run("--help").stdout)
    manual = (SOURCE_DIR / "man/lmsd.8").read_text()
    assert "-check" in options
    assert [option for option in options if f"Fl {option}" not in manual] == []


@pytest.mark.parametrize("argument", ["--frobnicate", "-c", "lmsd.conf"])
def test_a_wrong_command_line_is_refused(argument):
    result = lmsd_run(argument)
    assert result.returncode == 2
    assert "--help" in result.stderr


def test_the_manual_has_every_key_and_says_which_reload():
    manual = (SOURCE_DIR / "man/lmsd.conf.5").read_text()
    documented = []
    for section, text in re.findall(r"^\.Ss \[(.+?)\](.*?)(?=^\.S[sh] )", manual, re.M | re.S):
        for key, entry in re.findall(r"^\.It Ic (\w+)(.*?)(?=^\.It Ic |\Z)", text, re.M | re.S):
            documented.append([section, key, "reload" if "Reloads." in entry else "restart"])
    assert ["server", "uri", "restart"] in documented
    assert sorted(documented) == sorted(declared_keys())


def test_an_empty_file_is_valid_and_checking_creates_nothing(check, tmp_path):
    result = check(b"")
    assert (result.returncode, result.stdout) == (0, "a.conf is valid\n")
    assert [path.name for path in tmp_path.iterdir()] == ["a.conf"]


def test_the_shipped_file_is_valid_with_its_keys_uncommented(check):
    shipped = (SOURCE_DIR / "etc/lmsd.conf").read_bytes()
    uncommented, count = re.subn(rb"(?m)^;(?=[\w\[])", b"", shipped)
    assert count > 5
    assert check(shipped).stderr == ""
    assert check(uncommented).stderr == ""


@pytest.mark.parametrize("content, message", [
    (b"[store]\n\npaht = a\n", 'a.conf:3: unknown key "paht" in [store]'),
    (b"[sip]\r\nlevel = info\r\n", 'a.conf:2: unknown key "level" in [sip]; there is one in [log]'),
    (b"; note\n[stor]\n", "a.conf:2: unknown section [stor]"),
    (b"path = a\n", 'a.conf:1: "path" comes before any [section]'),
    (b"[store\n", "a.conf:1: a heading must be [section]"),
    (b"[store] path = a\n", "a.conf:1: a heading must be [section]"),
    (b"[store]\npath\n", "a.conf:2: expected key = value"),
    (b"[store]\npath =\n", "a.conf:2: [store] path needs a value"),
    (b"[store]\npath = Z\xfcrich.db\n", "a.conf:2: the line is not UTF-8"),
    (b"[store]\npath = a\0b\n", "a.conf:2: the line is not UTF-8"),
    (b"[log]\nlevel = loud\n", 'a.conf:2: [log] level: "loud" must be error, warning, info or'),
    (b"[server]\n\nuri = lms@example.org\n", 'a.conf:3: [server] uri: "lms@example.org" must be'),
    (b"[limits]\nunits = 2,000\n", 'a.conf:2: [limits] units: "2,000" must be a whole number'),
    (b"[sip]\ntrusted = ::1, 10.0.0.0/33\n", 'a.conf:2: [sip] trusted: "10.0.0.0/33" must be'),
    (b"[callbacks]\nca_file = missing.pem\n", "missing.pem: No such file"),
    (b"[rrlp]\ncertificate_file = a.conf\n", "a.conf holds no CERTIFICATE"),
    (b"[rrlp]\ngateway = http://127.0.0.1:99999/\n", "a.conf:2: [rrlp] gateway"),
    (b"[auth]\njwks = http://0.0.0.0/\n", "a.conf:2: [auth] jwks: the URL of the keys must be"),
    (b"[auth]\njwks = https://127.0.0.1/\njwks_ca_file = a.conf\n", "holds no CERTIFICATE"),
    (b"[sip]\nservers = sip:a@x sip:b@x\n", "commas separate the items"),
    (b"[sip]\nservers = " + b"a" * 300000, "a.conf:2: the line is longer than"),
    (codecs.BOM_UTF16_LE + b"[\0\0\xd8", "a.conf: not valid UTF-16LE"),
], ids=lambda value: value[:40] if isinstance(value, str) else "")
def test_a_mistake_is_refused_with_file_line_and_cause(check, content, message):
    result = check(content)
    assert result.returncode == 1
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize("name, cause", [("missing", "No such file"), ("", "Is a directory")])
def test_an_unreadable_file_is_named(tmp_path, name, cause):
    result = lmsd_run("-c", tmp_path / name)
    assert result.returncode == 1
    assert str(tmp_path / name) in result.stderr and cause in result.stderr


def shouted(text):
    return re.sub(r"(?m)^(\[\w+\]|\w+ =)", lambda match: match[0].upper(), text)


VARIANTS = {
    "plain": TYPED.encode(),
    "notepad": TYPED.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": TYPED.replace("\n", "\r\n").encode("utf-16"),
    "latin-1 in a comment": b"; Z\xfcrich\n" + TYPED.encode(),
    "upper case": shouted(TYPED).replace("relay@mc.example", "relay@MC.Example").encode(),
    "indented, hashes": TYPED.replace("\n", "\n\t").replace("; ", "# ").rstrip().encode(),
    "long line": TYPED.replace("servers =", "servers =" + " sip:x@example.org," * 2000).encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_means_the_same_however_it_was_saved(make_lmsd, make_ua, variant):
    daemon = make_lmsd(start=False)
    daemon.config_file.write_bytes(VARIANTS[variant])
    daemon.start()
    assert (daemon.directory / "Zürich.db").exists()
    make_ua(RELAY, daemon=daemon).report(reporting_uri=ANNA)
    assert daemon.api.location(ANNA)["ids"] == [ANNA]


def test_the_token_is_made_beside_the_database(make_lmsd):
    daemon = make_lmsd({"store": {"path": "data/lms.db"}}, start=False)
    (daemon.directory / "data").mkdir()
    daemon.start()
    shutil.copy(daemon.directory / "data/admin.token", daemon.directory)
    assert daemon.api.items("locations") == []


@pytest.mark.config({"limits": {"units": 1}})
def test_a_limit_takes_effect(make_ua):
    make_ua(ANNA).report()
    make_ua("sip:ben@mc.example.org").report(expect=503)
