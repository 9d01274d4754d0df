# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames with subbands: the dirty-paper and subchannel schemes in the link."""

import pytest
from support import arrived, command_json, write_files

from gnuradio import mumimo

Config = mumimo.LinkConfig


@pytest.mark.parametrize(
    "line", ["dpc --tx 2 --users 3 --snr 24", "czf-sesam --tx 4 --users 5 --rx 2 --snr 22"]
)
def test_files_reach_more_users_than_antennas(tmp_path, line):
    files = write_files(tmp_path, [40_000] * int(line.split()[4]))
    command_json("link", "--scheme", *line.split(), "--send", *files, "--out", tmp_path)
    assert all(arrived(files, tmp_path))


def test_czf_sesam_beats_scheduled_bd_even_when_fair():
    czf, bd = (
        mumimo.run_link(name, Config(4, (2,) * 5), snr_db=22, frames=60, options={"fair": True})
        for name in ("czf-sesam", "bd")
    )
    assert czf.goodput_bps_hz > 1.05 * bd.goodput_bps_hz
    assert all(abs(user["sinr_db"] - user["predicted_sinr_db"]) < 1 for user in czf.users)


def test_the_code_beats_the_modulo_and_the_users_sinrs_balance():
    code, modulo = (
        mumimo.run_link("dpc", Config(2, (1,) * 3), snr_db=20, frames=80, options={"cancel": way})
        for way in ("code", "modulo")
    )
    assert code.goodput_bps_hz > 1.04 * modulo.goodput_bps_hz
    for user in code.users:
        assert user["sinr_db"] == pytest.approx(code.users[0]["ideal_sinr_db"] - 0.5, abs=0.7)


def test_a_weak_user_is_served_only_by_the_fair_variant():
    greedy, fair = (
        mumimo.run_link(
            "czf-sesam",
            Config(2, (2,) * 3),
            frames=30,
            path_loss_db=(0, 0, 18),
            options={"fair": f},
        ).users[2]["bytes"]
        for f in (False, True)
    )
    assert greedy < fair / 10


def test_targets_follow_their_users_when_one_has_finished(tmp_path):
    files = write_files(tmp_path, [10, 90_000, 90_000])
    options = {"target_sinr": (1, 1, 4)}
    result = mumimo.run_link("dpc", Config(2, (1,) * 3), options=options, send=files, out=tmp_path)
    assert all(arrived(files, tmp_path))
    assert result.users[2]["sinr_db"] > result.users[1]["sinr_db"] + 2


def test_thp_takes_the_dirty_paper_code_too():
    result = mumimo.run_link("mmse-dthp", Config(2), frames=8, options={"cancel": "code"})
    assert result.config.subband == 4
    assert all(user["bytes"] > 0 for user in result.users)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mumimo.transmitter(Config(2, (1,) * 3), "dpc"), "subband=4 and streams=3"),
        (lambda: mumimo.transmitter(Config(subband=4), "dpc", {"cancel": "x"}), "cancel"),
        (lambda: mumimo.transmitter(Config(subband=4), "rs-zf"), "has a common stream"),
        (lambda: Config(fft_size=2048, subband=1), "Raise subband"),
        (lambda: Config(2, (1,) * 3, streams=3), "without subband"),
    ],
)
def test_a_config_that_does_not_fit_names_the_cure(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
