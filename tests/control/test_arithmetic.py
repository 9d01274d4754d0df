# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's compiled arithmetic, against plain NumPy and the designs' own evaluator."""

from itertools import pairwise

import numpy as np
import pytest
from support import rayleigh

from gnuradio import mumimo
from gnuradio.mumimo import _core
from gnuradio.mumimo.control.beams import Beams, beliefs_from

EDGES = [0, 1, 2, 4, 7]


def test_a_channels_past_fills_its_gaps_and_scores_each_predictor():
    past, frames = _core.ChannelPast((5, 1, 3), 11, EDGES), []
    for n, gap in enumerate([1, 1, 3, 1, 1, 20, 1, 2, 1, 1]):
        new = rayleigh(5, 1, 3, seed=n)
        frames += list(np.linspace(frames[-1], new, gap + 1)[1:]) if frames else [new]
        past.add(new, gap)

    def bins(lag):
        older = frames[::-1][lag:]
        return np.array([np.mean(older[a:b], axis=0) for a, b in pairwise(EDGES)])

    weights = np.random.default_rng(0).normal(size=(4, 37))
    expected = 3 * np.tensordot(weights[:, 0], bins(0), 1)
    np.testing.assert_allclose(past.predict(weights[:, 0], 3), expected, atol=1e-12)
    even = np.diff(EDGES) / 7
    np.testing.assert_allclose(past.predict(even, 1), np.mean(frames[-7:], axis=0), atol=1e-12)
    guesses, target = weights.T @ bins(3).reshape(4, -1)[:, ::2], frames[-1].ravel()[::2]
    guesses *= np.exp(1j * np.angle(guesses.conj() @ target))[:, None]
    expected = np.mean(np.abs(guesses - target) ** 2, axis=1)
    np.testing.assert_allclose(past.errors(weights, 3, 2), expected, atol=1e-12)
    with pytest.raises(ValueError, match="must hold 15"):
        past.add(np.zeros(14), 1)


@pytest.mark.parametrize("scheme", ["mmse", "zf-dthp", "mmse-cthp"])
def test_with_exact_knowledge_the_predicted_sinrs_are_the_evaluators(scheme):
    config = mumimo.LinkConfig(5, (1, 1, 1), version=2)
    H = 10 * rayleigh(len(config._grid.row_tones), 3, 5)
    made, beliefs = mumimo.design(scheme, H), beliefs_from(H, config.rx_antennas)
    beams = Beams.of(config, made, beliefs, False)
    sinrs = beams.predict(beams.header(), beliefs, np.inf)
    np.testing.assert_allclose(sinrs, mumimo.rates(made, H).private_sinr, rtol=1e-4)
    if beams.cancels:
        np.testing.assert_allclose(np.abs(beams.feedback), np.abs(made.feedback), atol=1e-4)
