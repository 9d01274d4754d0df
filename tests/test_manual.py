# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands and Python, page by page. Long runs are cut short, unless AS_WRITTEN=1.

Installing is left to ./run install-test. What needs a radio or a cluster is only parsed.
"""

import os
import re
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import click
import numpy as np
import pytest
from support import MUMIMO, ROOT, rayleigh

from gnuradio import gr, mumimo, pdu
from gnuradio.mumimo.cli import mumimo as commands
from gnuradio.mumimo.radio.tables import parse_toml

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
AS_WRITTEN = bool(os.environ.get("AS_WRITTEN"))
MOST = {"frames": 12, "seconds": 0.02, "runs": 1, "realisations": 2, "errors": 2, "jobs": 1}
SWEPT = ("snr", "csi_error", "feedback_bits", "users")
ON_RADIOS = ("testbed", "tx", "rx")
PLAIN_TOOLS = ("printf", "cmp")
PLACEHOLDER = re.compile(r"\b[A-Z]{2,}\b|\.\.\.|--help")


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    found = [page for page in PAGES if fenced(page, language) and page.name != "install.md"]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.stem)


def parsed(words, **settings):
    return commands.commands[words[0]].make_context(words[0], words[1:], **settings)


def stays_on_this_host(words):
    radios = []
    for path in (Path(word) for word in words if word.endswith(".toml")):
        if not path.exists():
            return False
        scenario = parse_toml(path.read_text())
        radios += [scenario["transmitter"], *scenario["user"]]
    virtual = all("type=mumimo" in each["args"] for each in radios)
    return virtual and "--scheduler" not in words


def invoke(context):
    values = context.params
    if not AS_WRITTEN:
        sized = {"frames"} if values.get("send") or values.get("seconds") else set()
        for key in MOST.keys() & values.keys() - sized:
            if values[key] or key != "seconds":
                values[key] = min(values[key] or MOST[key], MOST[key])
        for key in SWEPT:
            if isinstance(values.get(key), list):
                values[key] = values[key][-1:]
    with context:
        context.command.invoke(context)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder like the checkout, with the files that the manual supposes."""
    monkeypatch.chdir(tmp_path)
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    for path in Path(shutil.copytree(ROOT / "examples", "examples")).glob("*.toml"):
        path.write_text(path.read_text().replace("5591", port))
    for name in ("a.bin", "b.bin"):
        Path(name).write_bytes(name.encode() * 2000)
    tones = {"subcarrier_index": np.arange(-32, 32), "subcarrier_spacing_hz": 312.5e3}
    H = rayleigh(1, 1, 3, 4) * np.ones((5, 64, 1, 1))
    for name in ("measured.npz", "log.npz"):
        np.savez(name, H=H, time_s=np.arange(5) * 5e-3, **tones)
    started = []
    yield started
    for process in started:
        process.kill()
        process.wait()


@pages_with("sh")
def test_a_pages_commands_run(page, desk):
    for block in fenced(page, "sh"):
        for line in block.replace("\\\n", "").splitlines():
            program, *words = shlex.split(line.removesuffix("&"), comments=True) or [""]
            if program in PLAIN_TOOLS:
                subprocess.run(line, shell=True, check=True, timeout=60)
            elif program not in ("./run", "mumimo"):
                continue
            elif words[0] not in commands.commands:
                assert f"#   ./run {words[0]} " in (ROOT / "run").read_text()
                assert all(Path(word).exists() for word in words if word.startswith("examples/"))
            elif not stays_on_this_host(words):
                parsed(words)
            elif words[0] in ON_RADIOS:
                words += ["--seconds", "0.5"] * ("--seconds" in words and not AS_WRITTEN)
                words += ["--frames", "40"] * ("--frames" in words and not AS_WRITTEN)
                desk.append(subprocess.Popen([*MUMIMO, *words]))
                assert line.endswith("&") or desk[-1].wait(250) == 0, line
            else:
                invoke(parsed(words))
        assert not any(process.wait(250) for process in desk), block
    if page.stem == "experiments":
        assert Path("figure.pdf").read_bytes().startswith(b"%PDF")
        assert len(Path("replay.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_in_a_pages_prose_exist_with_their_flags(page):
    for line in re.findall(r"`(?:\./run|mumimo) ([^`]+)`", page.read_text()):
        words = line.split()
        if words[0] not in commands.commands:
            assert PLACEHOLDER.match(line) or f"#   ./run {words[0]} " in (ROOT / "run").read_text()
        elif PLACEHOLDER.search(line) or line.split()[-1].startswith("--"):
            options = commands.commands[words[0]].get_params(click.Context(commands))
            known = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line
        else:
            try:
                parsed(words)
            except click.MissingParameter:
                assert not words[1:] or words[1].startswith("--"), line


@pages_with("python")
def test_a_pages_python_runs(page, desk):
    code = mumimo.dirty_paper_code(rate=1.0, length=10_000) if page.stem == "dirty-paper" else None
    H = rayleigh(1, 4, 4)
    if page.stem == "experiments":
        mumimo.run_link(frames=3, csi_log="walk.npz")
    supposed = {
        "mumimo": mumimo,
        "np": np,
        "H": H,
        "H_true": H,
        "taps": rayleigh(2, 8, 9),
        "bits": code and np.zeros(code.message_bits, np.uint8),
        "interference": np.linspace(-9, 9, 10_000),
        "noise": 0.1,
        "n": 0,
        "graph": gr.top_block(),
        "source": pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"),
        "sink": pdu.pdu_to_tagged_stream(gr.types.byte_t, "length"),
    }
    for block in fenced(page, "python"):
        exec(block, supposed)
