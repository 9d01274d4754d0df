# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks and widely linear filters."""

import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.analysis.papers import xiao
from gnuradio.mumimo.precoding.codebooks import TABLE_1
from gnuradio.mumimo.precoding.limited import mmse_filter


def least_distance(entries):
    """Chordal, between the spaces that any two entries span."""
    projectors = entries @ np.linalg.pinv(entries)
    apart = np.linalg.norm(projectors[:, None] - projectors, axis=(-2, -1)) / np.sqrt(2)
    return apart[~np.eye(len(entries), dtype=bool)].min()


@pytest.mark.parametrize("size", [*TABLE_1, (8, 3, 7), (5, 1, 1), (2, 1, 6)])
def test_entries_are_orthonormal_and_distinct(size):
    tx, streams, bits = size
    entries = mumimo.block_circulant(*size)
    assert entries.shape == (2**bits, tx, streams)
    assert np.allclose(entries.conj().swapaxes(1, 2) @ entries, np.eye(streams) / streams)
    assert least_distance(entries) > 0.04


def test_the_search_is_seeded_and_beats_random_entries():
    found = mumimo.block_circulant(8, 2, 6)
    assert not np.allclose(found, mumimo.block_circulant(8, 2, 6, seed=1))
    assert least_distance(found) > max(least_distance(rayleigh(64, 8, 2, seed=n)) for n in range(9))
    assert mumimo.block_circulant(8, 4, 10).shape == (1024, 8, 4)


@pytest.mark.parametrize("streams", [1, 2, 3, 4])
def test_the_widely_linear_filter_solves_equation_22(streams):
    H, noise = rayleigh(2, 4), 0.3
    p = mumimo.design("codebook-wl", H[None], 2, noise, (2,), streams=streams)
    HF = H @ p.forward[0]
    X, Y, loading = HF @ HF.conj().T, HF @ HF.T, noise * np.eye(2)
    system = np.block(
        [[(X + Y).real + loading, (Y - X).imag], [(X + Y).imag, (X - Y).real + loading]]
    )
    real, imaginary = np.split(np.linalg.solve(system, 2 * np.vstack([HF.real, HF.imag])), 2)
    G = (real + 1j * imaginary).conj().T
    assert np.allclose(mmse_filter(HF / np.sqrt(noise), True) / np.sqrt(noise), G)
    assert np.allclose(p.receive[0], G / np.diag(G @ HF).real[:, None])


@pytest.mark.parametrize("streams", [1, 2, 3])
@pytest.mark.parametrize("name", ["codebook", "codebook-wl"])
def test_the_entry_is_the_best_one_and_the_svd_bounds_it(name, streams):
    H = rayleigh(5, 1, 3, 4)

    def error(name, **options):
        p = mumimo.design(name, H, 9, rx_antennas=3, streams=streams, **options)
        return (1 / (1 + mumimo.rates(p, H).private_sinr)).sum(-1)

    each = [error(name, codebook=[entry]) for entry in mumimo.block_circulant(4, streams, 3)]
    assert np.allclose(error(name, bits=3), np.min(each, axis=0))
    bound = error("svd", receiver="wl" if name == "codebook-wl" else "linear")
    assert (bound < error(name, bits=8)).all()


REFERENCE_DB = {3: (14.9, 18.5, 17.1, 15.1), 6: (14.0, 17.7, 16.2, 13.8)}


@pytest.mark.long
@pytest.mark.parametrize("bits", REFERENCE_DB)
def test_counted_errors_cross_1e_4_within_0_4_db_of_the_reference(bits):
    for system, snr_db in zip(xiao.CURVES, REFERENCE_DB[bits], strict=False):
        below, above = (
            np.mean(
                [
                    xiao.bit_errors((0, n), 1, system=system, bits=bits, snr_db=snr_db + step)[
                        "bit_error_rate"
                    ]
                    for n in range(150 if bits == 3 else 80)
                ]
            )
            for step in (-0.4, 0.4)
        )
        assert below > 1e-4 > above, system


@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
def test_a_users_codebook_comes_from_a_file_at_any_scale(tmp_path, save):
    entries, H = mumimo.block_circulant(4, 2, 3), rayleigh(6, 2, 4)
    with (tmp_path / "mine").open("wb") as file:
        save(file, 7 * entries)
    own = mumimo.design("codebook", H, rx_antennas=2, codebook=tmp_path / "mine")
    assert np.allclose(own.forward, mumimo.design("codebook", H, rx_antennas=2, bits=3).forward)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"bits": 11}, "bits"),
        ({"streams": 3}, "widely linear receiver"),
        ({"streams": 5, "receiver": "wl"}, "streams"),
        ({"receiver": "best"}, "receiver"),
        ({"codebook": "absent.npy"}, "no such file"),
        ({"codebook": __file__}, "not a usable"),
        ({"codebook": np.ones((8, 3, 2))}, "4 antennas, 2 streams"),
        ({"codebook": np.zeros((8, 4, 2))}, "zeros"),
        ({"allocation": "apa"}, "allocation"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(ValueError, match=named):
        mumimo.design(
            "codebook",
            rayleigh(1, 2, 8)[..., : 8 if "streams" in options else 4],
            rx_antennas=2,
            **options,
        )
