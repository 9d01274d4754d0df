# SPDX-License-Identifier: GPL-3.0-or-later
"""The turns, the tallies and their intervals, on numbers alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from gnuradio import mumimo
from gnuradio.mumimo.control.comparison import Comparison, half_width
from gnuradio.mumimo.control.ledger import Ledger
from gnuradio.mumimo.control.timeline import Sent, Timeline
from gnuradio.mumimo.control.turns import Turn, Turns

CONFIG = mumimo.LinkConfig(2, (1,), version=2)


@pytest.mark.parametrize(("correlation", "least"), [(0, 0.93), (0.8, 0.92), (0.95, 0.86)])
def test_the_interval_covers_the_mean_of_a_correlated_series(correlation, least):
    """The last has only about five independent values."""
    white = np.random.default_rng(0).standard_normal((400, 600))
    series = 10 + lfilter([1], [1, -correlation], white)[:, -200:]
    widths = np.array([half_width(each, np.ones(200)) for each in series])
    assert np.mean(np.abs(series.mean(axis=1) - 10) < widths) > least
    assert np.median(widths) < 1.5 * 1.96 * series.mean(axis=1).std()


def test_one_round_gives_no_interval():
    assert half_width(np.array([3.0, 0]), np.array([4, 0])) is None


def test_every_round_has_every_scheme_and_each_follows_each():
    turns = Turns(3)
    taken = [turns.advance(frame % 2**32, False) for frame in range(2**32 - 30, 2**32 + 570)]
    assert taken == [turn for turn in taken[::4] for _ in range(4)]
    assert sorted(taken[::4]) == [(n, k) for n in range(50) for k in range(3)]
    assert len({(a.scheme, b.scheme) for a, b in zip(taken[::4], taken[4::4], strict=False)}) == 9


def test_a_long_run_keeps_its_sums_in_bounded_memory_and_without_its_warm_up():
    tally, size = Comparison(CONFIG, ["a", "b"]), CONFIG.frame_samples / 8
    for number in range(-1, 3000):
        for scheme in range(2):
            tally.add_frame(Turn(number, scheme))
            tally.add_bytes(Turn(number, scheme), 0, size * (1 + scheme) * (number >= 0))
    figures = tally.summary([9000 * size])
    assert [(each["goodput_bps_hz"], each["frames"]) for each in figures] == [(1, 3000), (2, 3000)]
    assert 128 <= len(tally.over_time([1])[0]) <= 256


@pytest.mark.parametrize(("mended", "owed"), [(True, [1800, 4000]), (False, [800, 4000])])
def test_a_mended_block_counts_for_its_sender_less_its_parity(mended, owed):
    """Frames have two blocks of 1,000 bytes. The first scheme's second block fails, and the
    other's first frame carries 200 bytes of parity for it."""
    timeline, tally = Timeline(), Comparison(CONFIG, ["a", "b"])
    ledger = Ledger(CONFIG, timeline, tally)
    asked = {(0, 0, 1): (0, 200)}
    acks = [(1000, [], asked), (3800, [], {}), (5800, [], {})]
    if not mended:
        acks[1:] = (1000, [(2000, 3800)], {}), (1000, [(2000, 5800)], {})
    for frame, (received, ranges, requests) in enumerate(acks):
        timeline.planned(frame, Sent(Turn(0, min(frame, 1)), {}, {0: {0: 2000}}), None)
        timeline.started(frame, frame)
        ack = SimpleNamespace(
            started=True, received=received, ranges=ranges, requests=requests, MAX_RANGES=64
        )
        words = [SimpleNamespace(label=0, blocks=2, failures=int(frame == 0))]
        ledger.count(SimpleNamespace(user=0, frame=frame, heard=True, ack=ack, codewords=words))
    figures = tally.summary([acks[-1][0]])
    got = [each["goodput_bps_hz"] * each["frames"] * CONFIG.frame_samples / 8 for each in figures]
    assert got == pytest.approx(owed)
