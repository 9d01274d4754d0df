# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on Clarke's fading, made here as a sum of sinusoids."""

import numpy as np
import pytest
from reports import report_bytes
from scipy.special import j0
from support import db

from gnuradio.mumimo import LinkConfig, _core
from gnuradio.mumimo.control.tracker import ChannelTracker

CONFIG = LinkConfig(4, (1,))
TONES = np.array(CONFIG.data_tones)
ERROR = 1e-3


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def follow(doppler, lag, frames, wander=0, loss=0, clock=lambda n: n):
    """In each frame of the last half: the error that a precoder would feel, the error that the
    forecast stated, and the Doppler shift found. `doppler` is in cycles for each frame."""
    rng = np.random.default_rng(1)
    taps = np.exp(-2j * np.pi * np.outer(TONES, np.arange(4)) / 64) / 2
    gains, shifts = normal(rng, 4, 4, 64) / 8, doppler * np.cos(rng.uniform(0, np.pi, (4, 4, 64)))
    tracker, phase, seen = ChannelTracker(CONFIG, lag), 0, []

    def channel(frame):
        return (taps @ (gains * np.exp(2j * np.pi * shifts * clock(frame))).sum(axis=-1))[:, None]

    for n in range(frames):
        phase += 2.1 + wander * rng.normal()
        H = channel(n) + np.sqrt(ERROR) * (taps @ normal(rng, 4, 4))[:, None]
        H *= np.exp(1j * (phase + 0.003 * n * TONES))[:, None, None]
        if n == 0 or rng.random() >= loss:
            report = _core.Report(report_bytes(n, H, noise=1, error=ERROR))
            tracker.update(report, report.channel)
        if n >= frames // 2:
            belief, true = tracker.forecast().at(n + lag - tracker.frame), channel(n + lag)
            beam = belief.channel / np.linalg.norm(belief.channel, axis=-1, keepdims=True)
            aside = true - beam * (true * beam.conj()).sum(axis=-1, keepdims=True)
            seen.append((4 / 3 * np.mean(np.abs(aside) ** 2), belief.error, tracker.doppler))
    return np.array(seen)


@pytest.mark.parametrize(
    ("doppler", "lag", "loss"), [(0.1, 2, 0), (0.03, 2, 0), (0.004, 20, 0), (0.01, 4, 0.3)]
)
def test_prediction_beats_the_newest_report_and_knows_its_error(doppler, lag, loss):
    error, stated, found = follow(doppler, lag, 500, loss=loss).mean(axis=0)
    assert db(error) < db(2 - 2 * j0(2 * np.pi * doppler * lag)) - 7
    assert db(stated) == pytest.approx(db(error), abs=3)
    assert found == pytest.approx(doppler, rel=0.4)


def test_a_clock_that_wanders_costs_only_part_of_the_gain():
    error = follow(0.02, 2, 300, wander=1)[:, 0].mean()
    assert db(error) < db(2 - 2 * j0(2 * np.pi * 0.04)) - 3


def test_a_user_who_stops_is_soon_known_better_than_from_one_report():
    seen = follow(0.05, 2, 400, clock=lambda n: min(n, 300))
    assert seen[:90, 1].mean() > 2 * ERROR
    assert seen[-10:, 0].mean() < ERROR / 3
    assert seen[-10:, 1].mean() < ERROR
