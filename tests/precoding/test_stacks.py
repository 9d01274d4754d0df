# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled kernels for stacks of matrices, against LAPACK."""

import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo
from gnuradio.mumimo.precoding import matrices
from gnuradio.mumimo.precoding.matrices import hermitian

SHAPES = [(1, 1), (1, 5), (4, 4), (7, 3), (3, 17), (16, 16), (33, 66)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("left", "right"), [((), ()), ((2, 5), (5,)), ((5,), (3, 5)), ((2, 1), (3,))]
)
def test_products_broadcast_as_numpys_do(shape, left, right):
    a, b = rayleigh(*left, *shape), rayleigh(*right, 11, shape[1], seed=1).swapaxes(-1, -2)
    np.testing.assert_allclose(matrices.product(a, b), a @ b, atol=1e-12)
    np.testing.assert_allclose(matrices.row_energies(a), np.linalg.norm(a, axis=-1) ** 2)
    np.testing.assert_allclose(matrices.column_energies(a), np.linalg.norm(a, axis=-2) ** 2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("loading", [1e-30, 0.1, 1e12])
def test_the_regularised_inverse_is_that_of_the_svd(shape, loading):
    H = rayleigh(7, *shape)
    U, s, Vh = np.linalg.svd(H, full_matrices=False)
    expected = hermitian(U * (s * np.sqrt(loading) / (s**2 + loading))[..., None, :] @ Vh)
    found = matrices.regularised_inverse(H, loading)
    np.testing.assert_allclose(found, expected, atol=1e-10 * np.abs(expected).max())


def test_lq_stays_orthonormal_on_rows_that_are_nearly_or_wholly_alike():
    H = rayleigh(9, 5, 6)
    H[:, 2] = H[:, 0] + 1e-9 * H[:, 2]
    H[::2, 3] = 2j * H[::2, 1]
    beams, _, gains = matrices.lq(H, 0)
    assert (gains[::2, 3] == 0).all()
    assert np.count_nonzero(gains) == 40
    expected = (gains > 0)[..., None] * np.eye(5)
    np.testing.assert_allclose(hermitian(beams) @ beams, expected, atol=1e-12)
    np.testing.assert_allclose(np.triu(H @ beams), gains[..., None] * np.eye(5), atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_strongest_mode_has_the_largest_gain_also_among_ties(shape):
    H = rayleigh(6, *shape) * np.array([1, 1e-30, 1e30, 0, 1, 1])[:, None, None]
    H[4] = np.eye(*shape)
    mode = matrices.strongest_mode(H)
    np.testing.assert_allclose(np.linalg.norm(mode, axis=-1), 1)
    gains = np.linalg.norm(H @ mode[..., None], axis=(1, 2))
    np.testing.assert_allclose(gains, np.linalg.svd(H, compute_uv=False)[:, 0], rtol=1e-12)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="mismatch"):
        matrices.product(rayleigh(3, 2, 4), rayleigh(3, 5, 2))
    with pytest.raises(ValueError, match="do not fit"):
        matrices.scaled(rayleigh(3, 2, 4), np.ones(2), None)


@pytest.mark.parametrize("rx_antennas", [1, 2])
def test_on_many_tones_the_common_share_is_near_the_best_on_fresh_errors(rx_antennas):
    H, sizes = rayleigh(55, 4, 4), {"power": 300, "rx_antennas": rx_antennas, "csi_error": 0.1}
    true = H + np.sqrt(0.1) * rayleigh(40, 55, 4, 4, seed=5)
    made = mumimo.design("rs-mmse", H, **sizes)
    share = np.mean(np.abs(made.common) ** 2) * 4 / 300

    def rate(other):
        kept = np.sqrt((1 - other) / (1 - share))
        arrays = (made.forward * kept, made.receive / kept, made.feedback)
        split = mumimo.Precoding(
            *arrays, made.common * np.sqrt(other / share), made.user, False, made.rx_antennas
        )
        return mumimo.rates(split, true).sum_rate.mean()

    assert rate(share) > 0.99 * max(map(rate, [0.01, 0.3, 0.6, 0.8, 0.9, 0.95, 0.98]))
