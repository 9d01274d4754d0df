# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import mumimo
from gnuradio.mumimo.channels import Multipath
from gnuradio.mumimo.control.loop import ControlLoop
from gnuradio.mumimo.control.planner import Planner

THREE = mumimo.LinkConfig(4, (1, 1, 1), version=2)


def test_prediction_keeps_the_multi_user_gain_at_walking_speed():
    def run(**settings):
        return mumimo.run_link("mmse", THREE, doppler_hz=30, clock_ppm=5, frames=150, **settings)

    predicted, newest = run(), run(prediction=False)
    assert predicted.goodput_bps_hz > max(9, 1.3 * newest.goodput_bps_hz)
    for user in predicted.users:
        assert user["doppler_hz"] == pytest.approx(30, rel=0.35)


def test_auto_serves_all_in_a_still_room_and_one_at_a_time_in_a_car():
    still, fast = (mumimo.run_link("auto", THREE, doppler_hz=hz, frames=120) for hz in (0, 250))
    assert (still.chosen[0]["users"], fast.chosen[0]["users"]) == (3, 1)
    assert min(user["bytes"] for user in fast.users) > 0.6 * max(u["bytes"] for u in fast.users)


def test_the_goodput_is_back_within_100_ms_of_standing_still():
    paths = mumimo.ChannelModel("tdl-a").multipath(np.random.default_rng(0), (1, 1, 1), 4, 20e6)
    rng, time_s = np.random.default_rng(1), np.arange(0, 0.35, 2e-3)
    shake = (
        rng.normal(size=(len(time_s), *paths.taps.shape[1:-1], 1))
        * (time_s < 0.1)[:, None, None, None]
    )
    moving = Multipath(paths.taps[:1] * np.exp(1j * shake), 0 * time_s, 20e6, time_s=time_s)

    def bytes_by_frame(channel, **length):
        seen = []
        mumimo.run_link(
            "auto", THREE, channel, progress=lambda _, size: seen.append(size), **length
        )
        return np.diff(seen)

    still, shaken = bytes_by_frame(paths, frames=100)[50:].mean(), bytes_by_frame(moving)
    assert shaken[30:100].mean() < 0.6 * still
    assert shaken[200:250].mean() > 0.9 * still


def test_a_plan_has_no_report_newer_than_the_latency_and_nothing_of_the_truth(monkeypatch):
    newest, ages, given = [-1], [], []
    observe, plan, start = Planner.observe, Planner.plan, ControlLoop.__init__

    def observed(self, entry):
        newest[0] = max(newest[0], entry.report.frame)
        observe(self, entry)

    def planned(self, frame, *rest, **named):
        ages.extend([frame - newest[0]] * (newest[0] >= 0))
        return plan(self, frame, *rest, **named)

    def started(self, *arguments):
        given.extend(arguments[:-1])  # the last is its log
        start(self, *arguments)

    for owner, name, spy in (
        (Planner, "observe", observed),
        (Planner, "plan", planned),
        (ControlLoop, "__init__", started),
    ):
        monkeypatch.setattr(owner, name, spy)
    result = mumimo.run_link("auto", THREE, latency_ms=7, doppler_hz=12.5, frames=30)
    gap_s = (min(ages) - 1) * THREE.frame_samples / THREE.sample_rate
    assert 7e-3 <= gap_s == pytest.approx(result.latency_s)
    assert gap_s < 8e-3
    assert given[1:] == ["auto", {}, True, min(ages), 30, 600]
