"""The manual pages of lmsctl and lms-sim against the programs' own help, and the completion."""

import re
import subprocess

import pytest

from support import SOURCE_DIR
from support.daemon import program


def output(name, *arguments):
    return subprocess.run([program(name), *arguments], capture_output=True, text=True,
                          check=True).stdout


def manual(name):
    return (SOURCE_DIR / "man" / f"{name}.1").read_text().replace("\\-", "-")


def options_in(help_text):
    return set(re.findall(r"^  --([\w-]+)", help_text, re.M))


@pytest.fixture(scope="module")
def lmsctl_help():
    """{command: its help}"""
    texts = re.split(r"^(?=Usage: )", output("lmsctl", "help", "all"), flags=re.M)[1:]
    return {re.match(r"Usage: lmsctl ([a-z -]+) ", text)[1]: text for text in texts}


def test_lmsctl_has_an_example_in_each_commands_help(lmsctl_help):
    for command in "locate", "history-request cancel":
        assert output("lmsctl", *command.split(), "--help") + "\n" == lmsctl_help[command]
    for command, text in lmsctl_help.items():
        examples = text.partition("Examples:\n")[2].strip("\n").splitlines()
        assert examples, command
        for example in examples:
            assert example.startswith(f"  lmsctl {command} ")
            assert set(re.findall(r" --([\w-]+)", example)) <= options_in(text), example


def test_lmsctl_has_each_command_and_option_in_its_manual(lmsctl_help):
    commands = []
    for noun, rest in re.findall(r"^  (\S+) +(.*)", output("lmsctl", "--help"), re.M):
        commands += [f"{noun} {verb}" for verb in rest.split(" | ")] if " | " in rest else [noun]
    text = manual("lmsctl")
    common, *entries = text.split(".Sh COMMANDS")[1].split(".Sh")[0].split(".It Cm ")
    described = {re.split(r" Ar| Op|\n", entry)[0]: entry for entry in entries}
    assert list(described) == list(lmsctl_help) == commands and "user import" in commands
    every = set()
    for command, entry in described.items():
        options = options_in(lmsctl_help[command])
        assert options == set(re.findall(r"(?:Fl|,) -([\w-]+)", common + entry)), command
        every |= options
    assert every == set(re.findall(r"^\.It Fl -([\w-]+)", text, re.M))


def test_lms_sim_has_each_command_and_option_in_its_manual():
    commands = re.findall(r"^  (\w+) ", output("lms-sim", "--help"), re.M)
    text = manual("lms-sim")
    assert "load" in commands
    for command in commands:
        assert re.search(rf"^\.S[HS] .*\b{command}\b", text, re.M | re.I), command
        options = options_in(output("lms-sim", command, "--help"))
        assert options <= set(re.findall(r"--([\w-]+)", text)), command


def test_the_event_types_are_the_same_in_the_description_and_the_manual(lmsctl_help):
    types = re.search(r"--event TYPE +one of: ([a-z ]+) \(", lmsctl_help["subscription create"])[1]
    description = (SOURCE_DIR / "src/api/native/openapi/events.yaml").read_text()
    assert f"EventChoice: {{type: string, enum: [{', '.join(types.split())}]}}" in description
    assert f"Cm {' | '.join(types.split())} ," in (SOURCE_DIR / "man/lmsd.conf.5").read_text()


def test_bash_completes_nouns_verbs_and_options():
    def complete(*words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _lmsctl "$1"; ' \
                 'echo "${COMPREPLY[@]}"'
        return subprocess.run(
            ["bash", "-c", script, SOURCE_DIR / "src/lmsctl/completion/lmsctl", program("lmsctl"),
             *words], capture_output=True, text=True, check=True).stdout.split()

    assert complete("hi") == ["history", "history-request"]
    assert complete("user", "im") == ["import", "import-config"]
    assert complete("user", "import", "staff.csv", "--d") == ["--dry-run"]
    assert complete("backup", "") == []
