# SPDX-License-Identifier: GPL-3.0-or-later
from functools import partial

import numpy as np
import pytest
from flowgraphs import Loop
from scipy.special import erfc
from support import arrived, rayleigh, write_files

from gnuradio import mumimo
from gnuradio.mumimo.channels import Multipath

Config = partial(mumimo.LinkConfig, version=2)
FLAT = Multipath(np.ones((1, 1, 1, 1), complex), np.zeros(1), 20e6)


def test_the_default_frame_keeps_its_bounds():
    config = Config()
    assert config.frame_samples <= 20_000
    assert config.prefix >= 16
    assert np.abs(config.data_tones).max() <= 7 / 16 * config.fft_size
    assert mumimo.run_link(frames=3).as_dict()["frame_version"] == 2


def test_zf_delivers_most_of_its_shannon_rate_at_the_largest_clock_errors():
    result = mumimo.run_link("zf", snr_db=20, clock_ppm=[50, -50], frames=100, seed=3)
    shannon = sum(np.log2(1 + 10 ** (user["ideal_sinr_db"] / 10)) for user in result.users)
    assert result.goodput_bps_hz > 0.57 * shannon  # the first two frames only sound
    assert not any(user["frames_missed"] for user in result.users)


def test_one_stream_reaches_from_minus_5_to_40_db(tmp_path):
    one, files = Config(1, (1,)), write_files(tmp_path, [10_000])
    assert mumimo.run_link("mmse", one, FLAT, 40, frames=50).goodput_bps_hz > 6
    assert mumimo.run_link("mmse", one, FLAT, -3, frames=100).goodput_bps_hz > 0.2
    mumimo.run_link("mmse", one, FLAT, -5, send=files, out=tmp_path, clock_ppm=10)
    assert all(arrived(files, tmp_path))


@pytest.mark.parametrize(("name", "size", "snr_db"), [("qpsk", 4, 7), ("16qam", 16, 14)])
def test_uncoded_bit_errors_are_within_half_a_db_of_the_closed_form(name, size, snr_db):
    def closed_form(db):
        tail = erfc(np.sqrt(1.5 * 10 ** (db / 10) / (size - 1)))
        return 2 * (1 - size**-0.5) / np.log2(size) * tail

    result = mumimo.run_link("mmse", Config(1, (1,)), FLAT, snr_db, modulation=name, frames=20)
    assert closed_form(snr_db + 0.1) < result.users[0]["bit_error_rate"] < closed_form(snr_db - 0.5)


def test_a_block_that_just_fails_costs_a_little_parity_and_is_not_sent_again():
    def run(harq):
        fixed = {"modulation": "16qam", "code_rate": 0.6, "frames": 60, "harq": harq}
        return mumimo.run_link("mmse", Config(1, (1,)), FLAT, 7.45, **fixed).users[0]

    mended, plain = run(True), run(False)
    assert mended["block_error_rate"] > 0.9
    assert plain["goodput_bps_hz"] < 0.2
    assert mended["goodput_bps_hz"] > 0.7 * 4 * 0.6 * 0.72  # the frame's share of payload
    assert mended["resent_bytes"] < 0.1 * mended["bytes"]


@pytest.mark.parametrize(
    ("scheme", "rx", "settings"),
    [
        ("rs-mmse-dthp", (1, 1, 1, 1), {"options": {"cancel": "code"}, "csi_error": 0.01}),
        ("rs-mmse", (2, 2), {"options": {"subband": 20}, "csi_error": 0.05, "detector": "sic"}),
        ("czf-sesam", (2, 2, 2), {"detector": "ml", "feedback": "givens"}),
        ("auto", (2, 1, 1), {"doppler_hz": 150, "report_loss": 0.2, "report_disorder": 0.2}),
        ("codebook-wl", (2,), {}),
        ("jpbd", (1, 1), {}),
    ],
)
def test_features_compose(tmp_path, scheme, rx, settings):
    files = write_files(tmp_path, [60_000] * len(rx))
    sending = {"send": files, "out": tmp_path, "clock_ppm": 10, "frames": 200}
    result = mumimo.run_link(scheme, Config(4, rx), **sending, **settings)
    assert all(arrived(files, tmp_path)), result.faults
    assert any(user["common_blocks"] for user in result.users) or not scheme.startswith("rs-")


@pytest.mark.parametrize(("sent", "heard"), [(1, 2), (2, 1)])
def test_ends_of_different_versions_say_so(capfd, sent, heard):
    ends = [mumimo.LinkConfig(2, (1,), version=version) for version in (sent, heard)]
    loop = Loop(ends[0], rx_config=ends[1], frames=6, timeout_s=0.2).fill(10_000)
    loop.graph.run()
    assert "another frame version" in capfd.readouterr().out
    assert not loop.packets[0].items


@pytest.mark.parametrize(
    "code", ["nested-turbo", "tcq-ttcm", "tcq-ldpc", "tcq-irregular", "modulo-ldpc"]
)
def test_files_cross_on_each_dirty_paper_code_of_fixed_rate(tmp_path, code):
    alike = Multipath(np.array([[1, 0.6], [0.5j, 1j]])[None, ..., None], np.zeros(1), 20e6)
    files, config = write_files(tmp_path, [5_000] * 2), Config(2, (1, 1), payload_symbols=40)
    sending = {"send": files, "out": tmp_path, "options": {"cancel": code}, "frames": 8}
    result = mumimo.run_link("zf-dthp", config, alike, 22, **sending)
    assert all(arrived(files, tmp_path)), result.faults
    assert not any(user["block_error_rate"] for user in result.users)
    with pytest.raises(ValueError, match="version 2"):
        mumimo.run_link("dpc", options={"cancel": code}, frame_version=1)
    with pytest.raises(ValueError, match="Raise subband or payload_symbols"):
        mumimo.run_link("dpc", Config(payload_symbols=12), options={"cancel": code})


def test_two_common_streams_beat_one_for_two_groups_of_like_users():
    groups = (0, 0, 0, 1, 1, 1)
    H = np.sqrt(0.95) * rayleigh(2, 4, seed=3)[groups, :] + np.sqrt(0.05) * rayleigh(6, 4, seed=4)
    paths = Multipath(H[None, ..., None], np.zeros(1), 20e6)

    def run(groups):
        settings = {"options": {"groups": groups}, "csi_error": 0.003, "frames": 40}
        return mumimo.run_link("rs-mmse", Config(4, (1,) * 6), paths, 20, **settings)

    two = run(groups)
    assert two.goodput_bps_hz > 1.1 * run([0] * 6).goodput_bps_hz
    assert all(user["bytes"] and user["common_blocks"] for user in two.users)


@pytest.mark.parametrize(("csi_error", "gain"), [(0.01, 1), (0.1, 1.25)])
def test_a_common_stream_far_above_the_private_ones_is_cancelled_in_every_block(csi_error, gain):
    plain, split = (
        mumimo.run_link(name, Config(4, (1,) * 4), snr_db=30, csi_error=csi_error, frames=50)
        for name in ("mmse", "rs-mmse")
    )
    assert split.goodput_bps_hz > gain * plain.goodput_bps_hz
