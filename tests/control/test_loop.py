# SPDX-License-Identifier: GPL-3.0-or-later
"""The Controller's loop on reports written here, with no GNU Radio."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from reports import Log, report_bytes
from support import rayleigh

from gnuradio.mumimo import LinkConfig
from gnuradio.mumimo.control.loop import ControlLoop
from gnuradio.mumimo.control.planner import Planner

CONFIG = LinkConfig(2, (1,))
H = np.tile(rayleigh(1, 2), (52, 1, 1))


class Encoder:
    """Makes `slowness` frames while each plan is designed."""

    def __init__(self, first, slowness=0):
        self.made, self._slowness, self._started, self._serial = first, slowness, [], 0

    def offered(self, user):
        return 10**6

    def frames(self):
        return self.made

    def plans_started(self):
        started, self._started = self._started, []
        return started

    def take_plan(self):
        self.made += self._slowness
        self._serial += 1
        self._started.append((self._serial, self.made))


def on_the_air(encoder, plans, report_of):
    """Each plan is followed by the report that report_of() gives for the encoder's next frame."""
    loop = ControlLoop(CONFIG, "zf", {}, False, 2, 0, 10, Log())
    starts = []

    def send(order):
        encoder.take_plan()
        starts.append(encoder.made)
        encoder.made += 1
        loop.take(report_of(encoder.made - 1))
        if len(starts) == plans:
            loop.close()

    loop.take(report_of(encoder.made - 1))
    loop.run(send, lambda: encoder)
    assert loop.error is None
    return loop, starts


@pytest.mark.parametrize("first", [10, 2**32 - 40])
def test_a_report_is_held_against_the_plan_that_its_frame_used(first, monkeypatch):
    planned, plan = [], Planner.plan
    monkeypatch.setattr(
        Planner, "plan", lambda self, n, *a, **k: planned.append(n) or plan(self, n, *a, **k)
    )

    def report_of(frame):  # the channel grows, so each plan predicts another SINR
        return report_bytes(frame, H * 1.1 ** ((frame - first) / 7), sinr_db=20)

    loop, starts = on_the_air(Encoder(first, 6), 16, report_of)
    timeline = loop.planner.timeline
    assert planned[-3:] == [start + 2 for start in starts[-3:]]  # 7 frames pass in each send

    def predicted_db(frame):
        return timeline.used_by(frame % 2**32)[0, 0][1]

    for before, start in pairwise(starts[1:-1]):
        assert predicted_db(start - 1) == predicted_db(before) != predicted_db(start)


def test_only_frames_that_a_user_missed_count_as_missed():
    loop = ControlLoop(CONFIG, "zf", {}, False, 2, 0, 10, Log())
    for frame in range(0, 300, 3):  # the rest are lost on the way, and most of these in the queue
        loop.take(report_bytes(frame, None if frame in (30, 60) else H))
    loop.run(lambda order: loop.close(), lambda: None)
    figures = loop.statistics()
    assert figures["reports_dropped"] == 96
    assert figures["users"][0]["frames_missed"] == 2


def test_control_and_feedback_load_nothing_of_gnu_radio():
    script = """
import sys
from itertools import pairwise
from gnuradio.mumimo import LinkConfig
from gnuradio.mumimo.control.planner import Planner
from gnuradio.mumimo.control import loop
from gnuradio.mumimo.traffic import feeder
Planner(LinkConfig(), "rs-mmse-dthp", {}, 2).idle(0)
print([name for name in ("gnuradio.gr", "pmt") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
