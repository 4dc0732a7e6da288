"""`agv-dispatch demo`, run from a folder that is not the checkout."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.request import urlopen

import pytest

from adapters.cli.commands.demo import demo
from adapters.schema.errors import InputError
from tests.support.daemon import COMMAND, ROOT
from tests.support.waiting import block_until


@contextmanager
def running(folder, *flags):
    env = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "demo", *flags], cwd=folder, env=env, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def read(url):
    try:
        with urlopen(url) as response:
            return response.read().decode()
    except OSError:
        return ""


def test_the_demo_plays_a_call_on_lanes_and_ends_with_a_comparison(tmp_path):
    with running(tmp_path, "--hours", "0.1", "--speed", "100000") as process:
        output, errors = process.communicate()
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    assert re.search(r"agv-dispatch +zone control", output)
    assert re.search(r"Conflicts +0 +0", output)
    ours, rule = re.search(r"Moves an hour a crane +(\S+) +(\S+)", output).groups()
    assert f"made {ours} moves an hour, against {rule} under the rule" in output
    assert re.search(r"Tasks done +([1-9]\d*) of \1 +\1 of \1", output)
    assert list(tmp_path.iterdir()) == []


def test_the_demo_serves_the_console_and_stops_cleanly_on_ctrl_c(tmp_path):
    with running(tmp_path) as process:
        announcement = next(line for line in process.stdout if line.startswith("Console:"))
        url = re.search(r"http://127\.0\.0\.1:\d+/", announcement)[0]
        block_until(lambda: 'agv_vehicle_soc{vehicle="AGV1"}' in read(url + "metrics"), "the fleet")
        assert "<html" in read(url)
        process.send_signal(signal.SIGINT)
        errors = process.stderr.read()
        assert (process.wait(), "Traceback" in errors) == (130, False), errors
    assert list(tmp_path.iterdir()) == []


def test_a_port_that_is_taken_is_named(tmp_path):
    taken = socket.create_server(("127.0.0.1", 0))
    with taken, running(tmp_path, "--http", str(taken.getsockname()[1])) as process:
        _, errors = process.communicate()
    assert (process.returncode, "cannot listen" in errors, "Traceback" in errors) == (2, True, False), errors


def test_without_the_extra_the_demo_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "amqtt", None)
    with pytest.raises(InputError, match="`demo` extra"):
        demo()
