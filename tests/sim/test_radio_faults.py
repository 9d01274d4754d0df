# SPDX-License-Identifier: GPL-3.0-or-later
"""The link lives with the faults of real receivers, on both waveforms and in both versions."""

import numpy as np
import pytest
from flowgraphs import Loop

from gnuradio import analog, blocks, mumimo

LINKS = {
    "version 1": ("zf", mumimo.LinkConfig()),
    "version 2": ("zf", mumimo.LinkConfig(version=2)),
    "single carrier": ("jpbd", mumimo.LinkConfig.single_carrier(4, 2, 30, 10, 9, version=2)),
}
FRAMES = 50


def delivered(link, tone=None, **air):
    """Each user's bytes, with a `tone` of some dB and cycles per sample at user 0."""
    scheme, config = LINKS[link]
    loop = Loop(config, scheme, air={"channel": "tdl-a", "snr_db": 25, **air}, frames=FRAMES).fill()
    if tone:
        source = analog.sig_source_c(1, analog.GR_COS_WAVE, tone[1], 10 ** (tone[0] / 20))
        add = blocks.add_cc()
        loop.graph.disconnect((loop.air, 0), loop.receivers[0])
        loop.graph.connect((loop.air, 0), add, loop.receivers[0])
        loop.graph.connect(source, (add, 1))
    with loop:
        assert loop.tx.controller.loop.done.wait(120)
    return np.array([user["bytes"] for user in loop.tx.controller.statistics()["users"]])


@pytest.mark.parametrize("link", LINKS)
def test_dc_and_spurs_cost_little(link):
    air = {"clock_ppm": [20, -8], "seed": 5}
    clean = delivered(link, **air)
    assert clean.min() > 50_000
    for tone in ((3, 0), (-10, 7 / 64), (-5, -0.2037)):
        assert (delivered(link, tone, **air) > 0.85 * clean).all(), tone


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("ppm", [0, 10])
def test_an_image_far_above_the_noise_is_undone(link, ppm):
    clean = delivered(link, clock_ppm=ppm)
    assert (delivered(link, clock_ppm=ppm, iq_imbalance_db=-18) > 0.88 * clean).all()


@pytest.mark.parametrize("link", LINKS)
def test_a_flowgraph_goes_on_after_a_lock_and_after_a_restart(link):
    scheme, config = LINKS[link]
    with Loop(config, scheme, timeout_s=1000).fill() as loop:
        for _ in range(3):
            loop.wait_frames(3)
            loop.graph.lock()
            loop.graph.unlock()
            loop.wait_frames(3)
            loop.graph.stop()
            loop.graph.wait()
            loop.graph.start()
        before = len(loop.packets[0].items)
        loop.wait_frames(20)
    assert len(loop.packets[0].items) > before
    assert set(loop.packets[0].items) == {bytes(10_000)}
