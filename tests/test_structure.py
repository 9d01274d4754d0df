# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports and includes point one way, as docs/architecture.md says."""

import ast
import re
import sys

import pytest
from support import ROOT

PACKAGE = ROOT / "python/mumimo"
LEVELS = {
    "_stacks": 0,
    "checks": 0,
    "text_files": 0,
    "precoding": 1,
    "channels": 1,
    "_core": 2,
    "feedback": 2,
    "traffic": 2,
    "control": 3,
    "_native": 4,
    "dirty_paper": 4,
    "blocks": 5,
    "sim": 6,
    "analysis": 7,
    "radio": 8,
    "benchmarks": 8,
    "diagnosis": 8,
    "cli": 9,
}
INCLUDES = {
    "kernels": set(),
    "coding": {"kernels"},
    "channel": {"kernels"},
    "phy": {"coding", "kernels"},
    "mac": {"phy", "coding", "kernels"},
    "control": {"mac", "phy", "coding", "kernels"},
    "virtual_usrp": {"channel", "kernels"},
    "blocks": {"mac", "phy", "coding", "channel", "kernels"},
}
PHY_INCLUDES = {
    "frame": set(),
    "sync": set(),
    "spatial": set(),
    "payload": {"spatial"},
    "ofdm": {"sync"},
    "single_carrier": {"sync", "spatial"},
}


def imports(path):
    """Each as its dotted parts. Ours begin with "."."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = [".", *path.relative_to(PACKAGE).parts[: -node.level]] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def sources(part):
    return [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]


def test_every_part_has_its_place():
    found = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert found - {"__init__", "__main__"} == set(LEVELS) - {"_stacks", "_core", "_native"}
    assert {path.name for path in (ROOT / "lib").iterdir() if path.is_dir()} == set(INCLUDES)


@pytest.mark.parametrize("part", LEVELS)
def test_python_imports_point_down(part):
    for path in sources(part):
        used = {parts[1] for parts in imports(path) if parts[0] == "."} - {"__version__"}
        assert not {each for each in used if LEVELS[each] > LEVELS[part]}, path


def test_precoding_needs_only_numpy_and_scipy():
    used = {parts[0] for path in sources("precoding") for parts in imports(path)}
    assert used - set(sys.stdlib_module_names) <= {".", "numpy", "scipy"}


@pytest.mark.parametrize("folder", INCLUDES)
def test_cpp_includes_point_down(folder):
    for path in (ROOT / "lib" / folder).rglob("*.*"):
        used = set(re.findall(r'#include "(\w+)/', path.read_text()))
        assert used <= INCLUDES[folder] | {folder}, path


@pytest.mark.parametrize("folder", PHY_INCLUDES)
def test_inside_phy_all_rests_on_the_frame_and_the_waveforms_stand_apart(folder):
    assert {path.name for path in (ROOT / "lib/phy").iterdir()} == set(PHY_INCLUDES)
    for path in (ROOT / "lib/phy" / folder).iterdir():
        used = set(re.findall(r'#include "phy/(\w+)/', path.read_text()))
        assert used <= PHY_INCLUDES[folder] | {folder, "frame"}, path
