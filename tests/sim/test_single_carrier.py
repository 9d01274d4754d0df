# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from flowgraphs import through
from support import arrived, command_json, rayleigh, shared, write_files

from gnuradio import mumimo
from gnuradio.mumimo.channels import Multipath

Config = mumimo.LinkConfig


@pytest.mark.parametrize("scheme", ["tr", "trbd", "ebd", "mmse-ebd", "jpbd"])
def test_every_scheme_delivers_files_within_3_db_of_perfect_knowledge(tmp_path, scheme):
    files = write_files(tmp_path, [100_000, 100_000])
    flags = f"--scheme {scheme} --tx 6 --users 2 --channel tgn-b --snr 25 --clock-ppm 5".split()
    result = command_json(
        "link", *flags, "--send", *files, "--out", tmp_path, "--plot", tmp_path / "a.png"
    )
    assert all(arrived(files, tmp_path))
    for user in result["users"]:
        assert user["sinr_db"] > user["ideal_sinr_db"] - 3
        assert user["frames_missed"] == 0


def test_jpbd_on_a_flat_channel_has_the_sinr_of_zero_forcing():
    H = rayleigh(2, 4)
    paths = Multipath(H[None, ..., None], np.zeros(1), 20e6)
    exact = 10 * np.log10(1000 / 2 / np.linalg.inv(H @ H.conj().T).diagonal().real)
    result = mumimo.run_link(
        "jpbd", None, paths, 30, clock_ppm=[40, -40], frames=12, options={"redundancy": 1}
    )
    assert [user["ideal_sinr_db"] for user in result.users] == pytest.approx(exact, abs=0.1)
    assert [user["sinr_db"] for user in result.users] == pytest.approx(exact - 1, abs=0.4)
    assert [user["clock_ppm"] for user in result.users] == pytest.approx([40, -40], abs=0.5)


def test_jpbd_crosses_a_measured_channel(tmp_path):
    files = write_files(tmp_path, [200_000, 200_000])
    channel = shared("channels/ubilocate_4x4_80mhz.npz")
    mumimo.run_link("jpbd", None, channel, clock_ppm=5, send=files, out=tmp_path)
    assert all(arrived(files, tmp_path))


def test_a_channel_longer_than_the_guard_is_named_and_no_data_is_wrong(tmp_path, capfd):
    files = write_files(tmp_path, [50_000, 50_000])
    channel = mumimo.ChannelModel("tdl-c", 400e-9)
    short = mumimo.run_link("jpbd", Config(6), channel, send=files, out=tmp_path)
    assert "the channel is longer than the guard" in capfd.readouterr().out
    assert all(arrived(files, tmp_path))
    channel = mumimo.ChannelModel("tdl-c", 150e-9)
    long = mumimo.run_link("jpbd", Config(6), channel, frames=8, options={"taps": 31})
    assert "longer than the guard" not in capfd.readouterr().out
    assert long.users[0]["sinr_db"] > short.users[0]["sinr_db"] + 4


def test_users_beyond_the_antennas_take_turns_and_one_seed_gives_one_result():
    config = Config.single_carrier(3, 4, block=17, redundancy=4, taps=7, payload_symbols=300)
    first, second = (
        mumimo.run_link("jpbd", config, clock_ppm=5, frames=30).as_dict() for _ in range(2)
    )
    assert first == second
    assert all(user["bytes"] for user in first["users"])


def test_the_space_time_precoder_is_its_matrix():
    p = mumimo.design_space_time("trbd", rayleigh(2, 3, 4), 11)
    symbols = rayleigh(2, 70, 11, seed=1)
    got = through([mumimo.space_time_precoder(3, 2, 11, 4, p)], symbols.reshape(2, -1), 3)
    expected = np.einsum("tnjm,jbm->tbn", p.forward[0].reshape(3, 14, 2, 11), symbols)
    assert np.allclose(got, expected.reshape(3, -1), atol=1e-5)


def test_each_block_is_followed_by_its_guard_of_zeros():
    config = Config.single_carrier(1, 1, block=16, redundancy=3, taps=5, payload_symbols=40)
    sent = rayleigh(64 + 40, 18)
    stages = [mumimo.guard_interval_framer(config), mumimo.guard_interval_deframer(config)]
    (got,) = through(stages, [sent.ravel()], 1)
    # The window starts 2 symbols before the channel's centre.
    assert np.allclose(got.reshape(-1, 22)[-104:], np.pad(sent, [(0, 0), (2, 2)]), atol=0.02)


def test_waveforms_do_not_mix():
    with pytest.raises(ValueError, match="single_carrier"):
        mumimo.transmitter(Config(), "jpbd")
    with pytest.raises(ValueError, match="needs an OFDM config"):
        mumimo.transmitter(Config.single_carrier(), "zf")
    with pytest.raises(ValueError, match="this block is for OFDM"):
        mumimo.synchronizer(Config.single_carrier())
    with pytest.raises(ValueError, match="redundancy of 9"):
        mumimo.transmitter(Config.single_carrier(), "trbd")


@pytest.mark.parametrize(("scheme", "version"), [("jpbd", 2), ("mmse-ebd", 1)])
def test_each_of_a_users_antennas_gets_a_stream(tmp_path, scheme, version):
    def run(rx, **settings):
        return mumimo.run_link(scheme, Config(6, rx, version=version), clock_ppm=10, **settings)

    two, one = run((2, 1), frames=12), run((1, 1), frames=12)
    assert two.users[0]["goodput_bps_hz"] > 1.4 * one.users[0]["goodput_bps_hz"]
    files = write_files(tmp_path, [30_000] * 3)
    run((4, 2, 2), send=files, out=tmp_path, frames=100)  # more than it can serve at once
    assert all(arrived(files, tmp_path))


def test_a_sweep_rates_them_with_the_guard_counted():
    settings = {"tx_antennas": 4, "users": 2, "realisations": 50, "jobs": 1}
    zf, jpbd = mumimo.sweep(["zf:allocation=uniform", "jpbd:taps=7"], 20, **settings)
    assert jpbd["sum_rate"] == pytest.approx(zf["sum_rate"] * 30 / 36, rel=1e-3)
