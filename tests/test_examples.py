# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, the GRC definitions and an installed copy, as users meet them."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from radios import Ports
from support import BUILD, HAS_QT, ROOT, needs_grc, needs_qt, until

from gnuradio import mumimo


def run(*args, **settings):
    done = subprocess.run(args, capture_output=True, text=True, timeout=250, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grc")
    graphs = [
        each for each in ROOT.glob("examples/*.grc") if HAS_QT or "qt_gui" not in each.read_text()
    ]
    run("grcc", "-o", folder, *graphs, env=os.environ | {"HOME": str(folder)})
    return folder


@needs_grc
@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("loopback", [200_000] * 2),
        ("stages", [50_000]),
        ("space_time", [50_000] * 2),
        ("codebook", [50_000]),
        ("czf_sesam", [50_000] * 3),
    ],
)
def test_headless_flowgraphs_deliver_all_their_packets(compiled, name, sizes):
    output = run(sys.executable, compiled / f"{name}.py")
    assert [int(size) for size in re.findall(r"received (\d+) bytes", output)] == sizes


@needs_grc
def test_the_dpc_flowgraph_makes_no_errors(compiled):
    assert "0 of 200000 bits were wrong" in run(sys.executable, compiled / "dpc.py").splitlines()


@needs_grc
def test_the_precoder_works_among_stock_blocks(compiled):
    assert (
        run(sys.executable, compiled / "stock_blocks.py")
        .splitlines()
        .count("0 of 10000 bits were wrong")
        == 2
    )


@needs_grc
@needs_qt
def test_the_live_flowgraph_follows_its_controls_and_draws_what_it_measures(compiled):
    script = """
import time
from PyQt5 import Qt
from live import live
app = Qt.QApplication([])
graph = live()
graph.show()
graph.start()
window = graph._viewer_win
def after(frames):
    end = graph.tx.encoder.frames() + frames
    while graph.tx.encoder.frames() < end:
        app.processEvents()
        time.sleep(0.01)
    window.redraw()
    return window._curves[0][0].getData()[1][-5:].mean()
graph.set_doppler_hz(0)
graph.set_scheme("zf")
low_db = after(20)
graph.set_snr_db(30)
high_db = after(30)
print(window.headline.text)
print("gain", round((high_db - low_db) / 5), "points", len(window._points[2].data) > 0)
graph.set_scheme("rs-mmse")
graph.set_doppler_hz(200)
print("loss", not after(20) > high_db - 5)
print("wide", graph.width() >= 720)
graph.stop()
graph.wait()
"""
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(compiled)}
    output = run(sys.executable, "-c", script, cwd=compiled, env=env)
    assert re.search(r"zf serves 3 users at once: 1\d\.\d bit/s/Hz", output), output
    for line in ("gain 2 points True", "loss True", "wide True"):
        assert line in output


@needs_grc
@needs_qt
def test_the_rs_thp_flowgraph_shows_both_constellations(compiled):
    script = """
import time
from PyQt5 import Qt
from rs_thp import rs_thp
app = Qt.QApplication([])
graph = rs_thp()
graph.start()
while not all(len(dots.data) for dots in graph._viewer_win._points):
    app.processEvents()
    time.sleep(0.01)
graph.stop()
graph.wait()
print("both", graph.rx0.decoder.blocks() > 0)
"""
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(compiled)}
    assert "both True" in run(sys.executable, "-c", script, cwd=compiled, env=env)


@needs_grc
@needs_qt
def test_the_usrp_flowgraphs_close_their_loop_on_virtual_devices(compiled):
    script = """
import time
from PyQt5 import Qt
from usrp_receiver import usrp_receiver
from usrp_transmitter import usrp_transmitter
app = Qt.QApplication([])
ends = tx, rx = usrp_transmitter(), usrp_receiver()
for end in ends:
    end.start()
while rx.rx.decoder.delivered_bytes() < 30_000 or not len(tx.viewer._views()[0].gain_db):
    app.processEvents()
    time.sleep(0.01)
for end in ends:
    end.stop()
    end.wait()
print("SINR", any(rx.viewer._views()[0].sinr_db > 15))
"""
    env = os.environ | {
        "QT_QPA_PLATFORM": "offscreen",
        "HOME": str(compiled),
        "TMPDIR": str(compiled),
    }
    assert "SINR True" in run(sys.executable, "-c", script, cwd=compiled, env=env)


@needs_grc
def test_the_udp_flowgraph_carries_datagrams(compiled):
    sent = [[bytes([user, n]) * (1 + 7 * n) for n in range(100)] for user in range(2)]
    with ExitStack() as stack:
        ports = Ports(stack)
        flags = ["--udp-in", str(ports.into), "--udp-out", str(ports.out)]
        process = stack.enter_context(
            subprocess.Popen([sys.executable, compiled / "udp.py", *flags])
        )
        stack.callback(process.kill)
        # Its sockets drop what comes before the flowgraph runs, and only that starts such threads.
        names = Path(f"/proc/{process.pid}/task")
        until(lambda: any("socket_pdu" in each.read_text() for each in names.glob("*/comm")))
        assert ports.exchange(sent, 20) == sent


def test_a_users_own_scheme_runs_in_the_link():
    output = run(sys.executable, ROOT / "examples" / "own_scheme.py")
    zf, own = map(float, re.findall(r"([\d.]+) delivered", output))
    assert own > zf > 0


def test_every_block_has_help_and_is_in_an_example():
    used = "".join(path.read_text() for path in (ROOT / "examples").glob("*.grc"))
    definitions = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").iterdir()]
    definitions = [block for block in definitions if "deprecated" not in block.get("flags", ())]
    assert len(definitions) >= 12
    for block in definitions:
        assert "Parameters:" in block["documentation"]
        assert block["asserts"]
        assert block["category"].startswith("[MU-MIMO]")
        if block["id"] in ("mumimo_transmitter", "mumimo_controller"):
            assert block["parameters"][1]["options"] == ["auto", *mumimo.schemes()]
        assert f"id: {block['id']}\n" in used


@needs_grc
def test_an_install_under_another_prefix_runs_with_an_empty_home(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "opt")
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    assert "goodput" in run(tmp_path / "opt/bin/mumimo", "link", "--frames", "5", env=env)
    (site,) = tmp_path.glob("opt/lib/*/*-packages")
    env |= {
        "PYTHONPATH": str(site),
        "GRC_BLOCKS_PATH": str(tmp_path / "opt/share/gnuradio/grc/blocks"),
    }
    run("grcc", "-o", tmp_path, ROOT / "examples/loopback.grc", env=env)
