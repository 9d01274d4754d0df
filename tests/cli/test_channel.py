# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel files through the commands and through GRC."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ROOT, command, command_json, needs_grc, rayleigh

from gnuradio import gr

FLAGS = ["--variable", "down", "--axes", "tx,subcarrier,rx"]


@pytest.fixture
def file(tmp_path):
    """Two users on beams of their own, with gains of 4e-6 and 2e-6 on 60 tones."""
    H = np.array([[4e-6, 0], [0, 2e-6j], [0, 0], [0, 0]])
    np.savez(tmp_path / r"$\nope$.npz", down=np.repeat(H[:, None], 60, axis=1), up=H)
    return tmp_path / r"$\nope$.npz"


def test_channel_summarises_and_draws_a_file(file, tmp_path):
    summary = command_json("channel", file, *FLAGS, "--subcarrier-spacing", 15e3, cwd=tmp_path)
    sizes = [summary[key] for key in ("snapshots", "subcarriers", "rx_antennas", "tx_antennas")]
    assert sizes == [1, 60, 2, 4]
    assert summary["bandwidth_hz"] == 900e3
    assert summary["median_condition_number"] == pytest.approx(2)
    assert summary["mean_gain_db"] == pytest.approx(10 * np.log10(20e-12 / 8))
    assert summary["rx_gain_db"] == pytest.approx(10 * np.log10([1.6, 0.4]))
    assert (tmp_path / "mumimo-channel.png").read_bytes().startswith(b"\x89PNG")


def test_an_ambiguous_file_gets_its_contents_and_no_traceback(file, tmp_path):
    done = command("channel", file, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.endswith("holds down (4x60x2), up (4x2). Choose one with --variable.\n")


def test_link_and_sweep_take_the_flags(file, tmp_path):
    done = command("link", "--channel", file, *FLAGS, "--frames", 8)
    assert done.returncode == 0
    assert "312.5 kHz is assumed" in done.stderr
    flags = ["--scheme", "zf:allocation=uniform", "--snr", 10, "--jobs", 1]
    (point,) = command_json("sweep", "--channel", file, *FLAGS, *flags, cwd=tmp_path)["points"]
    assert point["sum_rate"] == pytest.approx(np.log2(1 + 5 * np.array([6.4, 1.6])).sum())


def test_a_large_data_set_gives_the_users_asked_for(tmp_path):
    H = np.lib.format.open_memmap(tmp_path / "set.npy", "w+", "c8", (40_000, 2, 1024))  # sparse
    H[[0, 1, 30_000], 0, :2] = [[1, 0], [0, 1], [0, 2]]
    H.flush()
    flags = ["--channel", tmp_path / "set.npy", "--axes", "user,rx,tx", "--tx", 2, "--snr", 10]
    flags += ["--scheme", "zf:allocation=uniform", "--jobs", 1]
    assert "--users or --pick-users" in command("sweep", *flags, cwd=tmp_path).stderr
    for more, gains in (([], [2, 2]), (["--pick-users", 0, 30_000], [0.8, 3.2])):
        (point,) = command_json("sweep", *flags, "--users", 2, *more, cwd=tmp_path)["points"]
        assert point["sum_rate"] == pytest.approx(np.log2(1 + 5 * np.array(gains)).sum())


@needs_grc
def test_the_grc_block_takes_them_too(tmp_path):
    graph = yaml.safe_load((ROOT / "examples/loopback.grc").read_text())
    (block,) = [each for each in graph["blocks"] if each["id"] == "mumimo_mimo_channel"]
    np.savez(tmp_path / "h.npz", down=rayleigh(4, 60, 3), up=rayleigh(4, 3))
    block["parameters"] |= {
        "channel": str(tmp_path / "h.npz"),
        "variable": "down",
        "axes": "tx,subcarrier,rx",
        "subcarrier_spacing_hz": "100e3",
        "doppler_hz": "0",
    }
    (tmp_path / "g.grc").write_text(yaml.safe_dump(graph))
    # GRC takes seconds to read all its own blocks, so it is given those that the graph needs.
    stock = Path(gr.prefix(), "share/gnuradio/grc/blocks")
    names = ["options", *(each["id"] for each in graph["blocks"])]
    needed = [*stock.glob("*.domain.yml"), *(stock / f"{name}.block.yml" for name in names)]
    env = {"HOME": str(tmp_path), "GR_CONF_GRC_GLOBAL_BLOCKS_PATH": ":".join(map(str, needed))}
    settings = {"cwd": tmp_path, "env": os.environ | env, "timeout": 100}
    subprocess.run(["grcc", "g.grc"], check=True, **settings)
    script = f"import loopback; print(loopback.loopback().{block['name']}.multipath.sample_rate)"
    assert float(subprocess.check_output([sys.executable, "-c", script], **settings)) == 6e6
