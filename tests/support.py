# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests."""

import json
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from gnuradio import mumimo
from gnuradio.mumimo.precoding.registry import SPACE_TIME, find, schemes

TONE_SCHEMES = [name for name in schemes() if name not in SPACE_TIME]
SUBBAND_SCHEMES = [name for name in TONE_SCHEMES if find(name).subbands]
SINGLE_USER_SCHEMES = [name for name in TONE_SCHEMES if find(name).single_user]
ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(mumimo.__file__).parents[3]
MUMIMO = [sys.executable, "-m", "gnuradio.mumimo"]

# conda-forge has these parts of GNU Radio in packages of their own.
needs_grc = pytest.mark.skipif(
    not shutil.which("grcc", path=Path(sys.base_prefix, "bin")), reason="GRC is not installed"
)
HAS_QT = bool(find_spec("gnuradio.qtgui"))
needs_qt = pytest.mark.skipif(not HAS_QT, reason="gr-qtgui is not installed")


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def rayleigh(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def spent(p):
    """The transmit power of each channel of a stack."""
    return ((np.abs(p.forward) ** 2).sum((-2, -1)) + (np.abs(p.common) ** 2).sum(-1)).mean(-1)


def db(value):
    return 10 * np.log10(value)


def command(*args, cwd=None):
    return subprocess.run(
        [*MUMIMO, *map(str, args)], capture_output=True, text=True, timeout=280, cwd=cwd
    )


def command_json(*args, cwd=None):
    done = command(*args, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def measured(*args, cwd=None):
    """The largest resident size of a mumimo command's processes in MB, and its output."""
    measure = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", measure, *MUMIMO, *map(str, args)]
    *output, size = subprocess.check_output(line, timeout=280, cwd=cwd).splitlines()
    return int(size) / 1024, b"\n".join(output)


def peak_megabytes(*args, cwd=None):
    return measured(*args, cwd=cwd)[0]


def until(condition, timeout_s=60):
    """Waits for something that another thread or process does."""
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def write_files(folder, sizes):
    paths = [folder / f"file {k}.bin" for k in range(len(sizes))]
    for k, (path, size) in enumerate(zip(paths, sizes, strict=True)):
        path.write_bytes(np.random.default_rng(k).bytes(size))
    return paths


def arrived(paths, out):
    """For each user, whether its folder holds its file, byte for byte, and nothing else."""
    return [
        [(each.name, each.read_bytes()) for each in (out / f"user{k}").iterdir()]
        == [(path.name, path.read_bytes())]
        for k, path in enumerate(paths)
    ]
