# SPDX-License-Identifier: GPL-3.0-or-later
"""Comparisons and channel logs on the virtual testbed."""

import json
import signal

import numpy as np
import pytest
from radios import run
from support import until

from gnuradio import mumimo
from gnuradio.mumimo.radio import testbed

COMPARING = ('scheme = "mmse"', 'compare = ["zf", "zf:modulation=qpsk:code_rate=0.5"]')
UNHURRIED = ("wait = true", "speed = 0.1\n#")  # the air does not wait for the Controller


def test_a_scenarios_schemes_take_turns_and_ctrl_c_leaves_all_files(tmp_path, scenario, start):
    log, table = tmp_path / "log.npz", tmp_path / "out/result.csv"
    process = start("testbed", scenario(COMPARING, UNHURRIED), "--csi-log", log, "--csv", table)
    until(lambda: log.exists() and log.stat().st_size > 4e5)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=60)[0])
    free, fixed = (each["goodput_bps_hz"] for each in result["compared"])
    assert 1.2 < fixed < 2 * 222 / 272  # two users, a bit on each tone, and the prefix
    assert free > 4 * fixed
    assert len(table.read_text().splitlines()) == 3
    assert table.with_suffix(".png").exists()
    assert len(np.load(log)["H"]) == result["csi_log"]["snapshots"] > 60


def test_a_log_replays_to_the_testbeds_goodput(tmp_path, scenario):
    result = run(scenario(UNHURRIED), frames=120, csi_log=tmp_path / "log.npz")
    again = mumimo.run_link(
        channel=tmp_path / "log.npz", replay=True, latency_ms=1e3 * result["latency_s"]
    )
    assert again.config.sample_rate == 5e6
    assert again.goodput_bps_hz == pytest.approx(result["goodput_bps_hz"], rel=0.15)


def test_what_does_not_go_with_a_comparison_is_refused(scenario):
    with pytest.raises(ValueError, match="not datagrams"):
        testbed.Testbed(scenario(COMPARING), udp_in=5600)
    with pytest.raises(ValueError, match=r"link\.scheme or link\.compare"):
        testbed.Testbed(scenario(("[link]", '[link]\ncompare = ["zf", "mf"]')))
    with testbed.Testbed(scenario(COMPARING), scheme="mf") as bed:
        assert "compare" not in bed.scenario.options
