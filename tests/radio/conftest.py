# SPDX-License-Identifier: GPL-3.0-or-later
import socket
import subprocess

import pytest
from support import MUMIMO, ROOT

from gnuradio.mumimo.radio import testbed


@pytest.fixture(autouse=True)
def _watch_closely(monkeypatch):
    monkeypatch.setattr(testbed, "_SHOW_S", 0.02)


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def scenario(tmp_path, port):
    """Writes the shipped virtual scenario, on a free port, with each (old, new) replaced once."""

    def write(*changes):
        text = (ROOT / "examples/testbed_virtual.toml").read_text().replace("5591", str(port))
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "bed.toml").write_text(text)
        return tmp_path / "bed.toml"

    return write


@pytest.fixture
def start(tmp_path):
    """Starts a command with --json. Its standard error goes to the file `log`."""
    started = []

    def begin(*args):
        log = tmp_path / f"log{len(started)}"
        with log.open("w") as errors:
            line = [*MUMIMO, *map(str, args), "--json"]
            started.append(subprocess.Popen(line, stdout=subprocess.PIPE, stderr=errors, text=True))
        process = started[-1]
        process.log = log
        return process

    yield begin
    for process in started:
        process.kill()
        process.communicate()
