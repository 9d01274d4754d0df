# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of `mumimo doctor`.

The command runs this file by its path when the package does not import, so it may use only the
standard library. Whatever might fail or crash is imported in a process of its own.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any, NamedTuple

FORMAT_VERSION = 1
_PACKAGE = Path(__file__).absolute().parent
_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy.linalg, scipy.special",
    "matplotlib": "matplotlib.colors",
    "h5py": "h5py",
    "click": "click",
    "rich": "rich",
}
_PROBES = {
    **{
        name: f"import {modules}, {name}; answer = getattr({name}, '__version__', '')"
        for name, modules in _LIBRARIES.items()
    },
    "gnuradio": "from gnuradio import gr; answer = gr.version()",
    "module": "import gnuradio.mumimo._native as n; answer = n.instruction_sets()",
    "blocks": "from gnuradio import gr; from gnuradio.grc.core.Config import Config; "
    "newer = [gr.prefix()] * ('install_prefix' in Config.__init__.__code__.co_varnames); "
    "answer = Config(gr.version(), *newer, prefs=gr.prefs()).block_paths",
    "uhd": "from gnuradio import uhd; answer = uhd.get_version_string()",  # opens no device
}
_ONE_BLOCK = "mumimo_mimo_channel.block.yml"
_REBUILD = "Build and install gr-mumimo again, in an empty build folder"
_TIMEOUT_S = 120


class Finding(NamedTuple):
    name: str
    status: str
    """ok; note, of what only some radios need; warning, where one feature is out of reach; fault;
    or skipped, after another fault."""
    found: str
    cure: str = ""


class _Answer(NamedTuple):
    value: Any
    error: str = ""


def _ask(code: str, interpreter: Sequence[str] = ()) -> _Answer:
    """The `answer` that code leaves: with our own module path, or in another interpreter."""
    path = "sys.path.pop(0)" if interpreter else f"sys.path[:] = {sys.path!r}"
    script = f"import json, sys; {path}\n{code}\nprint('\\nanswer', json.dumps(answer))"
    try:
        done = subprocess.run(
            [*(interpreter or [sys.executable]), "-c", script],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Answer(None, str(error) if isinstance(error, OSError) else "it hangs")
    if answer := re.search(r"^answer (.*)", done.stdout, re.MULTILINE):
        return _Answer(json.loads(answer[1]))
    if done.returncode < 0:
        return _Answer(None, f"it crashes, with signal {-done.returncode}")
    return _Answer(None, (done.stderr.strip().splitlines() or ["it exits"])[-1])


def _on_path(pattern: str) -> list[Path]:
    found = [each for folder in sys.path for each in sorted(Path(folder).glob(pattern))]
    return list({each.parent.resolve() / each.name: each for each in found}.values())


def _for_this_python(modules: list[Path]) -> Path | None:
    return next((m for m in modules if m.name[m.name.index(".") :] in EXTENSION_SUFFIXES), None)


def _grc_interpreter() -> list[str]:
    """The Python that GRC runs in, which is GNU Radio's."""
    program = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if not program:
        return []
    with open(program, errors="replace") as file:
        line = file.readline(256)
    return line[2:].split() if line.startswith("#!") and "python" in line else []


def _install(*modules: str) -> str:
    """The command that installs these Python modules, or GNU Radio."""
    if Path(sys.base_prefix, "conda-meta").is_dir():
        return f"conda install -c conda-forge {' '.join(modules)}"
    names = (each if each == "gnuradio" else f"python3-{each}" for each in modules)
    return f"apt-get install {' '.join(names)}"


def _python(bindings: list[Path]) -> Finding:
    found = f"{sys.executable}, version {sys.version.split()[0]}"
    if _for_this_python(bindings):
        return Finding("Python", "ok", found)
    theirs = " ".join(_grc_interpreter())
    if not theirs:
        cure = f"Install GNU Radio 3.10: {_install('gnuradio')}"
    elif sys.prefix != sys.base_prefix:
        cure = (
            f"Install gr-mumimo in a new environment: {theirs} -m venv --system-site-packages DIR"
        )
    else:
        cure = f"{_REBUILD}, with -DPYTHON_EXECUTABLE naming GNU Radio's Python: {theirs}"
    lack = f"has GNU Radio only as {bindings[0].name}" if bindings else "has no GNU Radio"
    return Finding("Python", "fault", f"{found}, {lack}", cure)


def _numpy_cure(answers: dict[str, _Answer], broken: str) -> str:
    """Only if NumPy 2 is in use, which modules built for NumPy 1 cannot load."""
    version = answers["numpy"].value or "1"
    if version.startswith("1") or broken.startswith("ModuleNotFoundError"):
        return ""
    return (
        f"NumPy {version} cannot load what was built for NumPy 1. Go back: "
        f"{sys.executable} -m pip install 'numpy<2' scipy matplotlib h5py"
    )


def _libraries(answers: dict[str, _Answer]) -> Finding:
    broken = {name: answers[name].error for name in _LIBRARIES if answers[name].error}
    if not broken:
        versions = (f"{name} {answers[name].value}".strip() for name in _LIBRARIES)
        return Finding("Libraries", "ok", ", ".join(versions))
    found = "; ".join(f"{name}: {error}" for name, error in broken.items())
    cures = (_numpy_cure(answers, error) for error in broken.values())
    return Finding("Libraries", "fault", found, next(filter(None, cures), _install(*broken)))


def _gnuradio(answers: dict[str, _Answer]) -> Finding:
    version, error = answers["gnuradio"]
    if error:
        cure = _numpy_cure(answers, error) or "Install GNU Radio again"
        return Finding("GNU Radio", "fault", f"it does not load: {error}", cure)
    if not version.lstrip("v").startswith("3.10"):
        return Finding("GNU Radio", "fault", version, "Install GNU Radio 3.10")
    return Finding("GNU Radio", "ok", version)


def _marks(pattern: bytes, *libraries: Path) -> list[str]:
    found = (re.search(pattern, library.read_bytes()) for library in libraries)
    return [match[1].decode() if match else "unknown" for match in found]


def _pybind11(ours: Path, theirs: Path) -> Finding:
    """Two modules share their classes only if pybind11 files them under one key."""
    own, wanted = _marks(rb"__pybind11_internals_(v\w+?)__\0", ours, theirs)
    if own == wanted:
        return Finding("pybind11", "ok", f"{own}, as GNU Radio's")
    cure = (
        f"{_REBUILD}, with GNU Radio's compiler and with -Dpybind11_DIR naming the pybind11 of "
        "`gnuradio-config-info --pybind`"
    )
    return Finding("pybind11", "fault", f"ours is {own}, but GNU Radio's is {wanted}", cure)


def _module(compiled: list[Path], theirs: Path | None, answer: _Answer | None) -> Finding:
    name, ours = "gr-mumimo", _for_this_python(compiled)
    if not ours:
        found = f"{compiled[0].name} is for another Python" if compiled else "it is not compiled"
        return Finding(name, "fault", f"{_PACKAGE}: {found}", _REBUILD)
    if answer is None or theirs is None:
        return Finding(name, "skipped", str(_PACKAGE))
    if answer.error:
        own, wanted = _marks(rb"libgnuradio-runtime\.so\.([\d.]+)\0", ours, theirs)
        built = f"it was built for GNU Radio {own}, not {wanted}. " * ("unknown" != own != wanted)
        return Finding(name, "fault", f"it does not load: {built}{answer.error}", _REBUILD)
    copies = [each.parent for each in _on_path("gnuradio/mumimo/__init__.py")]
    if hidden := [str(each) for each in copies if each.resolve() != _PACKAGE.resolve()]:
        found = f"{_PACKAGE} hides {', '.join(hidden)}"
        return Finding(name, "warning", found, "Remove the installation that you do not want")
    return Finding(name, "ok", str(_PACKAGE))


def _vectors(sets: list[str]) -> Finding:
    if sets[0] in ("EMU128", "SCALAR"):
        cure = "Use a CPU with SSE4, AVX2 or NEON. A virtual machine may be hiding them."
        return Finding("Vector instructions", "warning", "none, so the blocks are slow", cure)
    return Finding("Vector instructions", "ok", sets[0])


def _export(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}" + f":${variable}" * bool(
        os.environ.get(variable)
    )


def _grc_blocks(answer: _Answer) -> Finding:
    name = "GRC blocks"
    if answer.error:
        return Finding(name, "warning", answer.error, "Install GNU Radio Companion")
    for folder in answer.value:
        if block := next(Path(folder).rglob(_ONE_BLOCK), None):
            return Finding(name, "ok", str(block.parent))
    places = [up / each for up in _PACKAGE.parents for each in ("share/gnuradio/grc/blocks", "grc")]
    cures = (_export("GRC_BLOCKS_PATH", each) for each in places if (each / _ONE_BLOCK).is_file())
    found = f"not on GRC's path, {os.pathsep.join(answer.value)}"
    return Finding(name, "warning", found, next(cures, _REBUILD))


def _grc_import() -> Finding:
    name, interpreter = "GRC's Python", _grc_interpreter()
    if not interpreter:
        return Finding(name, "skipped", "gnuradio-companion is not on PATH, or is a wrapper")
    code = "from importlib.util import find_spec; answer = find_spec('gnuradio.mumimo').origin"
    if _ask(code, interpreter).value:
        return Finding(name, "ok", " ".join(interpreter))
    found = f"{' '.join(interpreter)} does not find gnuradio.mumimo, so flowgraphs will not run"
    return Finding(name, "warning", found, _export("PYTHONPATH", _PACKAGE.parents[1]))


def _uhd(answer: _Answer) -> Finding:
    if answer.error:
        cure = f"Only USRPs need it. Install a GNU Radio that has gr-uhd: {_install('gnuradio')}"
        return Finding("UHD", "warning", answer.error, cure)
    if not (_PACKAGE / "_virtual_usrp.so").exists():
        found = f"{answer.value}, but gr-mumimo was built without it or without the virtual USRP"
        return Finding("UHD", "warning", found, f"apt-get install libuhd-dev. {_REBUILD}")
    return Finding("UHD", "ok", answer.value)


def examine() -> list[Finding]:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        answers = dict(zip(_PROBES, pool.map(_ask, _PROBES.values()), strict=True))
    bindings = _on_path("gnuradio/gr/gr_python.*")
    compiled = sorted(_PACKAGE.glob("_native.*so"))
    ours, theirs = _for_this_python(compiled), _for_this_python(bindings)
    libraries, loads = _libraries(answers), not answers["gnuradio"].error
    module = answers["module"] if loads and libraries.status == "ok" else None

    def skipped(name: str) -> Finding:
        return Finding(name, "skipped", "")

    return [
        _python(bindings),
        libraries,
        _gnuradio(answers) if theirs else skipped("GNU Radio"),
        _pybind11(ours, theirs) if ours and theirs else skipped("pybind11"),
        _module(compiled, theirs, module),
        _vectors(module.value) if module and module.value else skipped("Vector instructions"),
        _grc_blocks(answers["blocks"]) if loads else skipped("GRC blocks"),
        _grc_import(),
        _uhd(answers["uhd"]) if loads else skipped("UHD"),
    ]


def _lines(finding: Finding) -> str:
    line = f"{finding.status:8} {finding.name:20} {finding.found}".rstrip()
    return f"{line}\n{'':8} {'Cure:':20} {finding.cure}" if finding.cure else line


def report(findings: list[Finding], as_json: bool) -> int:
    """Prints the findings, and returns the exit status: 1 if one is a fault."""
    ok = all(each.status != "fault" for each in findings)
    if as_json:
        checks = [each._asdict() for each in findings]
        print(json.dumps({"format_version": FORMAT_VERSION, "ok": ok, "checks": checks}, indent=2))
    else:
        print(*map(_lines, findings), sep="\n")
    return int(not ok)


def rescue(error: Exception, arguments: Sequence[str]) -> int:
    """Stands in for the command, which `error` kept from starting."""
    findings = examine()
    if all(each.status != "fault" for each in findings):
        findings.append(Finding("Command", "fault", f"{type(error).__name__}: {error}", _REBUILD))
    if list(arguments[:1]) == ["doctor"]:
        return report(findings, "--json" in arguments)
    faults = [_lines(each) for each in findings if each.status == "fault"]
    print("Error: mumimo cannot start.", *faults, sep="\n", file=sys.stderr)
    return 1
