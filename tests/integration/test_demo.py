"""scripts/demo, with the programs of the build under test."""

import json
import os
import re
import signal
import subprocess

import pytest
from support import BUILD_DIR, SOURCE_DIR, TIMEOUT, eventually


@pytest.fixture
def demo(cleanup, tmp_path):
    def start(*arguments):
        process = cleanup.enter_context(subprocess.Popen(
            [SOURCE_DIR / "scripts/demo", *arguments], text=True,
            env={**os.environ, "LMS_BUILD_DIR": str(BUILD_DIR), "TMPDIR": str(tmp_path)},
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)))
        cleanup.callback(process.terminate)
        return process

    return start


def test_its_curl_line_shows_radios_and_ctrl_c_cleans_up(demo, tmp_path):
    process = demo("--radios", "10")
    curl = next(line for line in process.stdout if re.match(r"\s+curl ", line))

    def run_curl():
        return subprocess.run(curl, shell=True, capture_output=True, timeout=TIMEOUT)

    items = eventually(lambda: json.loads(run_curl().stdout)["items"])
    assert items[0]["label"].startswith("Radio ")
    assert items[0]["position"]["lat"] == pytest.approx(48.857, abs=0.1)
    process.send_signal(signal.SIGINT)
    assert process.wait(TIMEOUT) == 0
    assert not list(tmp_path.iterdir())
    assert run_curl().returncode == 7  # could not connect


def test_it_ends_by_itself(demo, tmp_path):
    process = demo("--seconds=1")
    output, _ = process.communicate(timeout=TIMEOUT)
    assert process.returncode == 0, output
    assert re.search(r"acknowledged [1-9]\d*, failed 0", output)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["--seconds"], ["--seconds", "soon"], ["--second=1"]])
def test_bad_options_are_refused(demo, arguments):
    process = demo(*arguments)
    assert "--second" in process.communicate(timeout=TIMEOUT)[0]
    assert process.returncode == 1
