# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that take turns on one link."""

import csv

import pytest
from support import command, command_json

from gnuradio import mumimo

SMALL = mumimo.LinkConfig(3, (1, 1, 1), 64, payload_symbols=40, version=2)


def goodputs(result):
    return [each["goodput_bps_hz"] for each in result.compared]


def test_each_scheme_delivers_what_it_does_alone():
    schemes = ["zf", "mmse-dthp", "rs-mmse"]
    given = {"config": mumimo.LinkConfig(2, (1, 1), 64, version=2), "snr_db": 18, "seed": 1}
    result = mumimo.run_link(compare=schemes, frames=180, **given)
    alone = [mumimo.run_link(each, **given).goodput_bps_hz for each in schemes]
    assert max(alone) > 1.1 * min(alone)
    assert goodputs(result) == pytest.approx(alone, rel=0.05)
    counted = sum(each["goodput_bps_hz"] * each["frames"] for each in result.compared)
    assert counted == pytest.approx(result.goodput_bps_hz * result.frames, rel=0.02)


def test_a_scheme_whose_blocks_all_fail_gets_nothing_and_costs_the_other_nothing():
    hopeless = "zf:modulation=1024qam:code_rate=0.9"
    given = {"config": SMALL, "snr_db": 18, "latency_ms": 2, "report_loss": 0.2}
    good, bad = goodputs(mumimo.run_link(compare=["zf", hopeless], frames=120, **given))
    alone = mumimo.run_link("zf", frames=80, **given)
    served = alone.chosen[0]["frames"] / alone.frames
    assert bad == 0
    assert good == pytest.approx(alone.goodput_bps_hz / served, rel=0.12)


def test_a_scheme_against_itself_gives_intervals_that_overlap():
    result = mumimo.run_link(config=SMALL, compare=["mmse"] * 2, frames=80, doppler_hz=100)
    (a, b), widths = goodputs(result), [each["ci95"] for each in result.compared]
    assert abs(a - b) < sum(widths) < a


def test_prediction_is_each_schemes_own():
    schemes = ["zf", "zf:prediction=no"]
    result = mumimo.run_link(None, SMALL, snr_db=30, compare=schemes, frames=72, doppler_hz=100)
    assert goodputs(result)[0] > 1.2 * goodputs(result)[1]


def test_the_command_writes_a_csv_and_a_plot_on_a_frame_that_suits_all(tmp_path):
    flags = ["--frames", 26, "--fft-size", 64, "--payload-symbols", 60, "--plot", "figure.pdf"]
    result = command_json("link", "--compare", "zf", "dpc", *flags, cwd=tmp_path)
    with (tmp_path / "mumimo-compare.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["scheme"] for row in rows] == ["zf", "dpc"]
    for row, each in zip(rows, result["compared"], strict=True):
        assert float(row["goodput_bps_hz"]) == each["goodput_bps_hz"] > 3
        assert float(row["ci95"]) == each["ci95"] > 0
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    refused = command("link", "--compare", "zf", "mf", "--frames", 10**9, "--plot", "a.doc")
    assert "suffix must be one of" in refused.stderr
    assert "not both" in command("link", "--compare", "zf", "mf", "--scheme", "mmse").stderr


@pytest.mark.parametrize(
    ("schemes", "cause"),
    [
        (["zf"], "2 to 16"),
        ("zf mmse", "a list"),
        (["zf", "mmes"], "Did you mean mmse"),
        (["zf", "jpbd"], "one waveform"),
        (["zf", "codebook"], "report indices"),
        (["zf", "dpc:subband=8"], "share one frame"),
    ],
)
def test_what_cannot_take_turns_is_refused(schemes, cause):
    with pytest.raises(ValueError, match=cause):
        mumimo.run_link(compare=schemes)
