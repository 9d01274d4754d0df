# SPDX-License-Identifier: GPL-3.0-or-later
import gc
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from support import TONE_SCHEMES, arrived, db, peak_megabytes, rayleigh, shared, write_files

from gnuradio import mumimo
from gnuradio.mumimo.channels import Multipath

Config = mumimo.LinkConfig
FOUR = Config(4, (1, 1, 1, 1))


def flat(H):
    return Multipath(np.asarray(H, complex)[None, ..., None], np.zeros(1), 20e6)


@pytest.mark.parametrize(
    ("name", "config"),
    [("ubilocate_4x4_80mhz", Config(4, (2, 2))), ("hhi_6users_16ant", Config(16, (1,) * 6))],
)
def test_megabyte_files_cross_measured_channels(tmp_path, name, config):
    files = write_files(tmp_path, [1_000_000] * config.users)
    channel = shared(f"channels/{name}.npz")
    result = mumimo.run_link("rbd", config, channel, 30, send=files, out=tmp_path)
    assert not result.faults
    assert all(arrived(files, tmp_path))


@pytest.mark.parametrize("users", [2, 4])
@pytest.mark.parametrize("channel", ["rayleigh", "tdl-a"])
def test_zf_comes_within_2_db_and_a_third_of_shannon(channel, users):
    config = Config(4, (1,) * users)
    paths = mumimo.ChannelModel(channel).multipath(np.random.default_rng(5), (1,) * users, 4, 20e6)
    H = paths.response(np.array(config.data_tones) * 312.5e3)
    ideal = 100 / (np.abs(np.linalg.pinv(H)) ** 2).sum((1, 2))
    result = mumimo.run_link("zf", config, paths, 20, clock_ppm=10, frames=100)
    for user in result.users:
        assert db(ideal).mean() - 2 < user["sinr_db"] < db(ideal).mean()
        assert user["predicted_sinr_db"] == pytest.approx(user["sinr_db"], abs=0.7)
        assert user["ideal_sinr_db"] == pytest.approx(db(ideal).mean(), abs=0.01)
        assert user["frames_missed"] == 0
    assert result.goodput_bps_hz > users * np.log2(1 + ideal).mean() / 3


def test_one_seed_gives_one_result():
    def run(seed):
        settings = {"clock_ppm": 10, "doppler_hz": 20, "csi_error": 0.01, "frames": 40}
        return mumimo.run_link("rs-mmse", Config(3, (2, 1, 1)), seed=seed, **settings).as_dict()

    first = run(1)
    assert first == run(1) == run(1)
    assert first["goodput_bps_hz"] != run(2)["goodput_bps_hz"]


def test_a_deaf_user_does_not_stall_the_rest_and_its_file_is_given_up(tmp_path):
    files = write_files(tmp_path, [100_000] * 3)
    config = Config(4, (1, 1, 1), payload_symbols=32)
    result = mumimo.run_link(
        "zf", config, path_loss_db=[0, 100, 0], clock_ppm=[9, -50, 0], send=files, out=tmp_path
    )
    assert arrived(files, tmp_path) == [True, False, True]
    assert not list((tmp_path / "user1").iterdir())
    assert len(result.faults) == 1
    assert "user 1 cannot be reached" in result.faults[0]
    assert result.users[1]["frames_missed"] == result.frames


def test_more_users_than_antennas_share_the_link_in_proportion():
    H = np.array([[1, 0], [1, 0], [0, 1], [0, 1], [0, 0.3]])
    result = mumimo.run_link("zf", Config(2, (1,) * 5), flat(H), 20, frames=200)
    blocks = [user["goodput_bps_hz"] for user in result.users]
    # Two users take turns on one beam and three on the other; the weak one gets its third.
    assert blocks[0] == pytest.approx(blocks[1], rel=0.1)
    assert blocks[2] == pytest.approx(blocks[3], rel=0.1)
    assert 0.25 * blocks[2] < blocks[4] < 0.8 * blocks[2] < blocks[0]
    assert result.goodput_bps_hz > 3.8  # one at a time would give 3


@pytest.mark.parametrize("scheme", ["zf", "bd", "zf-dthp", "mmse"])
def test_users_on_one_and_the_same_channel_take_turns(tmp_path, scheme):
    files = write_files(tmp_path, [60_000, 60_000])
    H = np.tile(rayleigh(1, 2), (2, 1))
    result = mumimo.run_link(scheme, Config(2), flat(H), send=files, out=tmp_path, frames=200)
    assert all(arrived(files, tmp_path)), result.faults
    assert (result.users[0]["ideal_sinr_db"] is None) == (scheme != "mmse")  # which serves both


@pytest.mark.parametrize("rx", [(1, 1, 1), (2, 2)])
@pytest.mark.parametrize("scheme", TONE_SCHEMES)
def test_every_scheme_delivers_files(tmp_path, scheme, rx):
    files = write_files(tmp_path, [20_000, 12_345, 0][: len(rx)])
    settings = {"clock_ppm": 10, "csi_error": 0.03, "send": files, "out": tmp_path, "frames": 300}
    options = {"iterations": 5} if "wmmse" in scheme else {}
    result = mumimo.run_link(scheme, Config(4, rx), "tdl-b", 28, options=options, **settings)
    assert all(arrived(files, tmp_path)), result.faults
    assert any(user["common_blocks"] for user in result.users) == scheme.startswith("rs-")


@pytest.mark.parametrize(
    "config",
    [
        Config(5, (3, 1, 2), 48, 11, payload_symbols=37, pilot_symbols=7),
        Config(1, (4,), 32),
        Config(3, (2,), 1024),
        Config(16, (1,) * 16, 2048, 100, payload_symbols=87),
    ],
    ids=["odd", "smallest", "wide", "longest"],
)
def test_sizes_that_do_not_divide_and_the_largest_frame_work(config):
    result = mumimo.run_link(
        "mmse", config, "rayleigh", 35, clock_ppm=5, frames=40 if config.users < 9 else 3
    )
    assert all(user["bytes"] > 0 and user["frames_missed"] == 0 for user in result.users)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tx_antennas": 65}, "tx_antennas"),
        ({"rx_antennas": (1,) * 17}, "users"),
        ({"rx_antennas": (5,)}, "rx_antennas"),
        ({"fft_size": 4096}, "fft_size"),
        ({"fft_size": 100}, "multiple of 16"),
        ({"fft_size": 2048, "payload_symbols": 200}, "Lower payload_symbols"),
        ({"sample_rate": float("nan")}, "sample_rate"),
    ],
)
def test_past_the_limits_a_configuration_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Config(**settings)


def test_better_detectors_and_estimators_deliver_more():
    H = [[1, 0.8], [0.7j, 1j]]

    def goodput(**settings):
        return mumimo.run_link(
            "mf", Config(2, (2,)), flat(H), 22, frames=60, **settings
        ).goodput_bps_hz

    zf, mmse, sic, ml = (goodput(detector=each) for each in ("zf", "mmse", "sic", "ml"))
    assert zf < mmse < sic
    assert ml > mmse
    ls, smoothed = (
        mumimo.run_link("zf", FOUR, frames=20, estimator=e, prediction=False)
        for e in ("ls", "mmse")
    )
    assert smoothed.users[0]["sinr_db"] > ls.users[0]["sinr_db"] + 1


def test_thp_and_rate_splitting_gain_in_decoded_goodput():
    def goodput(scheme, snr_db, csi_error):
        runs = [
            mumimo.run_link(scheme, FOUR, "tdl-a", snr_db, csi_error=csi_error, frames=60, seed=s)
            for s in (1, 2)
        ]
        return sum(run.goodput_bps_hz for run in runs)

    assert goodput("mmse-dthp", 27, 0) >= 1.2 * goodput("zf", 27, 0)
    assert goodput("rs-mmse", 30, 0.1) >= 1.1 * goodput("mmse", 30, 0.1)


@pytest.mark.parametrize("combiner", ["mmse", "mrc", "min-max"])
def test_a_failed_common_stream_is_counted_and_sent_again(tmp_path, combiner):
    files = write_files(tmp_path, [150_000] * 2)
    settings = {
        "doppler_hz": 120,
        "options": {"combiner": combiner},
        "send": files,
        "out": tmp_path,
    }
    result = mumimo.run_link("rs-zf", Config(4, (2, 2)), "rayleigh", 30, **settings)
    assert all(arrived(files, tmp_path))
    assert sum(user["common_blocks_failed"] for user in result.users) > 0
    assert sum(user["resent_bytes"] for user in result.users) > 0


def test_a_scheme_that_fails_on_the_air_ends_the_run_with_its_error():
    calls = count()

    @mumimo.scheme("fragile")
    def fragile(downlink):
        if next(calls):  # not the trial at construction
            raise ZeroDivisionError("mine")
        return mumimo.design("zf", downlink.H)

    with pytest.raises(ZeroDivisionError, match="mine"):
        mumimo.run_link("fragile")


def test_runs_give_their_buffers_back():
    def mappings(runs):
        for _ in range(runs):
            mumimo.run_link(frames=3, csi_error=0.01)
        gc.collect()
        return len(Path("/proc/self/maps").read_text().splitlines())

    before = mappings(3)
    assert mappings(20) < before + 100  # each run maps 44 for its buffers


@pytest.mark.long
def test_memory_is_flat_from_1000_to_10000_frames():
    flags = ["link", "--tx", 2, "--users", 1, "--channel", "rayleigh", "--payload-symbols", 16]
    short, long = (peak_megabytes(*flags, "--clock-ppm", 20, "--frames", n) for n in (1000, 10_000))
    assert long < short + 3
