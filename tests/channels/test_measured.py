# SPDX-License-Identifier: GPL-3.0-or-later
import zipfile

import numpy as np
import pytest
from support import db, rayleigh, shared

from gnuradio import mumimo

INDEX = np.setdiff1d(np.arange(-122, 123), [-39, -11, -1, 0, 1, 11, 39])


def echoes(index, common_s=0.0, spacing_hz=312.5e3):
    delays = common_s + np.array([0, 35e-9, 120e-9])
    turns = np.exp(-2j * np.pi * np.outer(index * spacing_hz, delays))
    return np.einsum("kp,prt->krt", turns, rayleigh(3, 2, 3))


def saved(tmp_path, **changes):
    arrays = {"H": echoes(INDEX)[None], "subcarrier_index": INDEX, "subcarrier_spacing_hz": 312.5e3}
    np.savez(tmp_path / "c.npz", **{k: v for k, v in (arrays | changes).items() if v is not None})
    return tmp_path / "c.npz"


def misfit_db(paths, truth, index, spacing_hz):
    """Against the truth, whatever each row's gain, phase and delay."""
    response = paths.response(index * spacing_hz)
    overlap = np.zeros((1 << 16, truth.shape[1]), complex)
    overlap[(index - index[0]).astype(int)] = (response * truth.conj()).sum(axis=-1)
    powers = [(np.abs(each) ** 2).sum(axis=(0, 2)) for each in (response, truth)]
    likeness = np.abs(np.fft.fft(overlap, axis=0)).max(axis=0) / np.sqrt(powers[0] * powers[1])
    return db(2 * (1 - likeness) @ powers[0] / powers[0].sum())


def test_taps_fit_the_middle_of_a_noisy_delayed_wide_band(tmp_path):
    H = 1e-6 * (echoes(INDEX, 900e-9) + 0.03 * rayleigh(len(INDEX), 2, 3, seed=1))
    order = np.random.default_rng(0).permutation(len(INDEX))
    path = saved(tmp_path, H=H[None, order], subcarrier_index=INDEX[order] + 128)
    paths = mumimo.open_channel(path).multipath((1, 1), 3, 20e6)
    tones = np.arange(-28, 29)
    assert paths.sample_rate == 20e6
    assert paths.taps.shape[-1] < 36
    assert misfit_db(paths, echoes(tones), tones, 312.5e3) < -38  # the noise is at -35
    assert np.mean(np.abs(paths.response(tones * 312.5e3)) ** 2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("tones", "spacing_hz"), [(612, 30e3), (3276, 120e3), (12, 1.6e6)])
def test_any_number_and_spacing_of_tones_is_fitted(tmp_path, tones, spacing_hz):
    index = np.arange(tones) - (tones - 1) / 2
    H = echoes(index, spacing_hz=spacing_hz)
    path = saved(tmp_path, H=H[None], subcarrier_index=index, subcarrier_spacing_hz=spacing_hz)
    paths = mumimo.open_channel(path).multipath((2,), 3, 20e6)
    used = np.abs(index * spacing_hz) < 8e6
    assert misfit_db(paths, H[used], index[used], spacing_hz) < -40


def test_each_users_own_delay_is_taken_out(tmp_path):
    together = mumimo.open_channel(saved(tmp_path)).multipath((1, 1), 3, 20e6)

    def taps(later_s, rx_antennas):
        H = np.stack([echoes(INDEX, -0.3e-6)[:, 0], echoes(INDEX, later_s - 0.3e-6)[:, 1]], axis=1)
        return mumimo.open_channel(saved(tmp_path, H=H[None])).multipath(rx_antennas, 3, 20e6).taps

    np.testing.assert_allclose(taps(1.4e-6, (1, 1)), together.taps, atol=1e-4)
    first, second = np.abs(taps(0.5e-6, (2,))[0]).sum(axis=1).argmax(axis=1)
    assert second - first == pytest.approx(10, abs=2)  # one user's antennas keep theirs


def test_a_narrow_file_sets_the_sample_rate(tmp_path):
    path = saved(tmp_path, subcarrier_spacing_hz=15e3)
    result = mumimo.run_link("zf", mumimo.LinkConfig(3, (1, 1)), path, frames=8)
    assert result.config.sample_rate == 245 * 15e3
    assert result.goodput_bps_hz > 1


@pytest.mark.parametrize(
    ("name", "limit_db"),
    [("ubilocate_4x4_80mhz", -24), ("hhi_6users_16ant", -26), ("atheros_2x3_20mhz", -20)],
)
def test_measured_files_fit_down_to_their_noise(name, limit_db):
    channel = mumimo.open_channel(shared(f"channels/{name}.npz"))
    rx, tx = channel.H.shape[-2:]
    paths = channel.multipath((1,) * rx, tx, 20e6)
    index = channel.subcarrier_index - channel.subcarrier_index[[0, -1]].mean()
    used = np.abs(index * channel.subcarrier_spacing_hz) <= 7 / 16 * paths.sample_rate
    truth = channel.H[0, used].astype(complex)
    assert misfit_db(paths, truth, index[used], channel.subcarrier_spacing_hz) < limit_db


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"H": None}, "lacks H"),
        ({"H": np.ones((3, 3))}, "H must have the shape"),
        ({"H": np.array([{"a": 1}])}, "must hold numbers"),
        ({"H": np.full((1, len(INDEX), 1, 1), np.inf)}, "finite"),
        ({"subcarrier_index": INDEX[1:]}, "subcarrier_index"),
        ({"subcarrier_spacing_hz": 0}, "subcarrier_spacing_hz"),
        ({"format_version": 2}, "newer"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, change, cause):
    with pytest.raises(ValueError, match=cause):
        mumimo.open_channel(saved(tmp_path, **change))


def test_cut_oversized_and_missing_files_are_refused(tmp_path):
    path = saved(tmp_path, H=None)
    with zipfile.ZipFile(path, "a") as archive, archive.open("H.npy", "w") as member:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6,) * 2}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(ValueError, match="the limit is"):
        mumimo.open_channel(path)
    path.write_bytes(saved(tmp_path).read_bytes()[:5000])
    with pytest.raises(ValueError, match=r"not a whole \.npz"):
        mumimo.open_channel(path)
    with pytest.raises(ValueError, match="neither a file nor a model"):
        mumimo.open_channel("tdl-z")
    with pytest.raises(ValueError, match="has 2 receive and 3 transmit antennas"):
        mumimo.open_channel(saved(tmp_path)).part((2, 2), 3)
