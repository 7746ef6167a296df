"""Runs the commands of docs/tutorial.md, and holds what they print against the page."""

import os
import re
import signal
import socket
import subprocess

from support import BUILD_DIR, SOURCE_DIR, TIMEOUT, eventually

# A reader takes seconds between steps, in which radios report and events are delivered. A test
# does not, so it repeats these commands, which change nothing, until they show what the page does.
ONLY_LOOKS = re.compile(r"lmsctl (locate \S+|subscription list)\n")
DONE = "the step is done"


def steps_of(page):
    """Each block of commands, with the output that follows it or else ""."""
    return re.findall(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", page, re.M | re.S)


def shows(printed, expected):
    """The width of columns does not count, and … stands for any text within a line."""
    def squeeze(text):
        return "\n".join(" ".join(line.split()) for line in text.splitlines())

    return re.fullmatch(".*".join(map(re.escape, squeeze(expected).split("…"))), squeeze(printed))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def open_terminal(cleanup, *command, **environment):
    process = cleanup.enter_context(subprocess.Popen(
        command, cwd=SOURCE_DIR, env={**os.environ, **environment}, encoding="utf-8", bufsize=1,
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        start_new_session=True))
    cleanup.callback(os.killpg, process.pid, signal.SIGTERM)
    return process


def read_until(process, last_words):
    text = ""
    for line in process.stdout:
        if last_words in line:
            return text
        text += line
    raise AssertionError(f"it ended early:\n{text}")


def test_each_command_prints_what_the_page_shows(cleanup, tmp_path):
    page = (SOURCE_DIR / "docs/tutorial.md").read_text(encoding="utf-8")
    (start, _), (setup, _), *steps = steps_of(page.replace("8099", str(free_port())))
    assert steps and all(expected for _, expected in steps)

    demo = open_terminal(cleanup, *start.split(), LMS_BUILD_DIR=str(BUILD_DIR),
                         TMPDIR=str(tmp_path))
    banner = read_until(demo, "Ctrl-C stops it")
    shell = open_terminal(cleanup, "timeout", str(10 * TIMEOUT), "bash")

    def run(commands):
        shell.stdin.write(f"{commands}echo {DONE}\n")
        return read_until(shell, DONE)

    assert not run(setup.replace("export LMS_URL=… LMS_TOKEN=…", re.search("export .*", banner)[0])
                   .replace("…", re.search(r"udp://127.0.0.1:(\d+)", banner)[1])
                   .replace("$PWD/build-release", str(BUILD_DIR)))
    for commands, expected in steps:
        if ONLY_LOOKS.fullmatch(commands):
            eventually(lambda: shows(run(commands), expected))
        else:
            printed = run(commands)
            assert shows(printed, expected), f"{commands}printed:\n{printed}"
