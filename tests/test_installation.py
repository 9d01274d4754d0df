# SPDX-License-Identifier: GPL-3.0-or-later
"""Installations that go wrong as users' do. `./run install-test` tries those that go right."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from support import BUILD, ROOT, needs_grc

from gnuradio import mumimo


def run(*args, **settings):
    return subprocess.run(args, capture_output=True, text=True, timeout=250, **settings)


class Installation:
    def __init__(self, folder):
        assert run("cmake", "--install", BUILD, "--prefix", folder / "o p").returncode == 0
        self.prefix = folder / "o p"
        self.command = folder / "o p/bin/mumimo"
        (self.native,) = folder.glob("o p/lib/*/*/gnuradio/mumimo/_native*")
        self.env = {"PATH": f"{sys.base_prefix}/bin:/usr/bin:/bin", "HOME": str(folder)}

    def doctor(self, *interpreter):
        done = run(*interpreter, self.command, "doctor", "--json", env=self.env)
        result = json.loads(done.stdout)
        assert done.returncode == (not result["ok"])
        return {each["name"]: each for each in result["checks"]}

    def refusal(self, *interpreter):
        done = run(*interpreter, self.command, "link", env=self.env)
        assert done.returncode == 1
        assert "Traceback" not in done.stderr
        return done.stderr


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def named(checks, status):
    return [name for name, each in checks.items() if each["status"] == status]


@needs_grc
def test_the_doctors_cures_set_grc_up_under_another_prefix(installed):
    checks = installed.doctor()
    assert (named(checks, "fault"), named(checks, "warning")) == (
        [],
        ["GRC blocks", "GRC's Python"],
    )
    cures = [checks[name]["cure"] for name in named(checks, "warning")]
    script = "\n".join([*cures, '"$0" doctor'])
    lines = run("sh", "-c", script, installed.command, env=installed.env).stdout.splitlines()
    statuses = [line.split()[0] for line in lines if not line.startswith(" ")]
    assert statuses == [each["status"].replace("warning", "ok") for each in checks.values()]
    assert {"USB access", "FPGA images", "Socket buffers", "MTU"} < set(checks)


def test_without_the_virtual_usrp_the_link_runs_and_a_testbed_says_why_it_cannot(installed):
    installed.native.with_name("_virtual_usrp.so").unlink()
    assert run(installed.command, "link", "--frames", "3", env=installed.env).returncode == 0
    done = run(
        installed.command, "testbed", ROOT / "examples/testbed_virtual.toml", env=installed.env
    )
    assert done.returncode == 1
    assert "Error: the virtual USRP was not built" in done.stderr


def test_the_doctor_names_another_pybind11(installed):
    module = installed.native.read_bytes()
    installed.native.write_bytes(re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>0", module))
    checks = installed.doctor()
    assert named(checks, "fault") == ["pybind11", "gr-mumimo"]
    assert "ours is v0" in checks["pybind11"]["found"]
    assert "mumimo doctor" in installed.refusal()


def test_the_doctor_names_another_python(installed):
    installed.native.rename(installed.native.with_name("_native.cpython-39-x86_64-linux-gnu.so"))
    checks = installed.doctor()
    assert named(checks, "fault") == ["gr-mumimo"]
    assert "cpython-39-x86_64-linux-gnu.so is for another Python" in checks["gr-mumimo"]["found"]


@needs_grc
def test_an_environment_that_cannot_see_gnu_radio_is_told_why(installed, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    python = tmp_path / "bare/bin/python"
    assert named(installed.doctor(python), "fault") == ["Python", "Libraries"]
    assert "venv --system-site-packages" in installed.refusal(python)


def test_the_doctor_names_a_numpy_that_gnu_radio_cannot_load(installed, tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '2.1.0'")
    installed.env["PYTHONPATH"] = str(tmp_path)
    checks = installed.doctor()
    assert checks["GNU Radio"]["status"] == "fault"
    assert re.match(r"NumPy 2\.1\.0 .* 'numpy<2'", checks["GNU Radio"]["cure"])


def test_our_module_may_be_imported_first():
    script = "from gnuradio.mumimo import _native as n; print(n.ofdm_framer(n.LinkConfig()).name())"
    assert "framer" in run(sys.executable, "-c", script).stdout


def test_a_crlf_checkout_configures_past_another_python_and_pybind11(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    source, other = tmp_path / "source", tmp_path / "other"
    run(
        "git", "-C", ROOT, "-c", "core.autocrlf=true", "checkout-index", "-a", f"--prefix={source}/"
    )
    assert b"\r\n" in (source / "CMakeLists.txt").read_bytes()
    for script in ("run", "apps/mumimo.in", "cmake/prerm", ".ci/install-test"):
        assert b"\r" not in (source / script).read_bytes()
    (other / "bin").mkdir(parents=True)
    (other / "bin/python3").symlink_to(shutil.which("false"))
    (other / "share/cmake/pybind11").mkdir(parents=True)
    (other / "share/cmake/pybind11/pybind11Config.cmake").write_text('message(FATAL_ERROR "other")')
    env = os.environ | {"PATH": f"{other}/bin:{os.environ['PATH']}", "CCACHE_DISABLE": "1"}
    done = run("cmake", "-S", source, "-B", tmp_path / "build", "-G", "Ninja", env=env)
    assert done.returncode == 0, done.stderr
    assert str(other) not in (tmp_path / "build/CMakeCache.txt").read_text()


def test_a_program_outside_builds_against_the_cmake_package(installed, tmp_path):
    source = installed.prefix / "share/gnuradio/examples/mumimo/cpp"
    prefixes = f"-DCMAKE_PREFIX_PATH={installed.prefix};{sys.base_prefix}"
    for words in (("-S", source, "-B", "beam", "-G", "Ninja", prefixes), ("--build", "beam")):
        done = run("cmake", *words, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
    assert str(ROOT) not in (tmp_path / "beam/build.ninja").read_text()
    sent = run(tmp_path / "beam/beam", env=installed.env).stdout.splitlines()
    sent = [line for line in sent if not line.startswith("vmcircbuf_prefs")]  # GNU Radio's log
    assert sent == ["(0.6,0.6) (0.6,-0.6) ", "(-0.8,0.8) (0.8,0.8) "]


def test_uninstall_takes_away_what_is_ours_and_no_more(installed, tmp_path):
    """The manifest is written here, since other tests install from the same build folder."""
    files = [each for each in installed.prefix.rglob("*") if each.is_symlink() or each.is_file()]
    (tmp_path / "install_manifest.txt").write_text("\n".join(map(str, files)))
    assert run(installed.command, "schemes", env=installed.env).returncode == 0  # leaves .pyc files
    theirs = installed.prefix / "share/gnuradio/examples/mumimo/mine.grc"
    theirs.touch()
    assert run("cmake", "-P", ROOT / "cmake/uninstall.cmake", cwd=tmp_path).returncode == 0
    left = [
        each for each in installed.prefix.rglob("*") if not each.is_dir() or "mumimo" in each.name
    ]
    assert sorted(left) == [theirs.parent, theirs]


@pytest.mark.parametrize("conda", [False, True])
def test_run_says_what_to_install_where_it_cannot(tmp_path, conda):
    shutil.copy(ROOT / "run", tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in ("bash", "cksum", "cut", "dirname", "flock", "head", "mkdir", "readlink", "uname"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    (tmp_path / "conda-meta").mkdir()
    for package in ("gnuradio-core", "eigen", "cmake-format"):
        (tmp_path / f"conda-meta/{package}-3.10-0.json").touch()
    env = {"PATH": str(tmp_path / "bin")} | ({"CONDA_PREFIX": str(tmp_path)} if conda else {})
    done = run(tmp_path / "run", "demo", env=env)
    assert done.returncode == 1
    if conda:
        missing = done.stderr.partition("conda install -c conda-forge")[2].split()
        assert {"cmake", "libhwy", "eigen"} & set(missing) == {"cmake", "libhwy"}
    else:
        assert re.search(r"no cmake.*GNU Radio 3\.10.*Highway.*h5py", done.stderr, re.DOTALL)


def test_every_file_that_states_the_version_agrees():
    assert f'\nversion = "{mumimo.__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"gr-mumimo VERSION {mumimo.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    for name in ("CITATION.cff", "MANIFEST.yml", ".conda/recipe.yaml"):
        fields = yaml.safe_load((ROOT / name).read_text())
        assert fields.get("package", fields)["version"] == mumimo.__version__
