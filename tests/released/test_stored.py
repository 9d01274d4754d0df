# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs, scenarios, recordings and results that users of version 1 have on disk."""

import csv
import json
import re

import numpy as np
import pytest
from released import golden, internals

from gnuradio import mumimo

STORED = golden.stored("stored")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return folder, golden.compile_flowgraphs(folder)


@pytest.mark.parametrize("name", STORED["flowgraphs"])
def test_a_flowgraph_compiles_and_means_version_1(compiled, name):
    assert compiled[1].get(name) == STORED["flowgraphs"][name]


@pytest.mark.parametrize(("name", "sizes"), [("loopback", [200_000] * 2), ("stages", [50_000])])
def test_a_flowgraph_delivers_all_its_packets(compiled, name, sizes):
    output = golden.python(f"{name}.py", cwd=compiled[0])
    assert [int(size) for size in re.findall(r"received (\d+) bytes", output)] == sizes


@pytest.mark.parametrize("name", STORED["scenarios"])
def test_a_scenario_loads_and_means_version_1(name):
    config, values = internals.scenario_values(golden.DATA / name)
    values = json.loads(json.dumps(values)) | {"config": golden.config_values(config)}
    assert values == STORED["scenarios"][name]


def test_a_recording_decodes_to_its_packets():
    (user,) = golden.command(*golden.REPLAY)[0]["users"]
    assert {key: user[key] for key in STORED["recording"]} == STORED["recording"]


def test_a_recorded_channel_file_opens():
    channel = mumimo.open_channel(golden.DATA / "recording/channel.npz")
    stored = golden.arrays("recording/channel")
    np.testing.assert_allclose(channel.H, stored["H"])
    np.testing.assert_array_equal(channel.subcarrier_index, stored["subcarrier_index"])
    assert channel.subcarrier_spacing_hz == stored["subcarrier_spacing_hz"]
    assert channel.center_frequency_hz == stored["center_frequency_hz"]


def test_a_sweep_keeps_its_columns_and_its_rates():
    """The link's figures are free to change, since commands use the newest frame."""
    released = csv.DictReader((golden.DATA / "sweep.csv").read_text().splitlines())
    today = csv.DictReader(golden.command(*golden.SWEEP)[1]["sweep.csv"].splitlines())
    assert set(released.fieldnames) <= set(today.fieldnames)
    for old, new in zip(released, today, strict=True):
        assert new["scheme"] == old["scheme"]
        for key in ("snr_db", "csi_error", "sum_rate", "common_rate", "ci95"):
            assert float(new[key]) == pytest.approx(float(old[key]), rel=1e-3, abs=1e-6)
