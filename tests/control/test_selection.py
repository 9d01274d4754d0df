# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from support import rayleigh

from gnuradio.mumimo import LinkConfig
from gnuradio.mumimo.control.beams import beliefs_from
from gnuradio.mumimo.control.rate_control import RateControl
from gnuradio.mumimo.control.selection import Selector
from gnuradio.mumimo.precoding import allocation


def test_a_common_stream_that_gets_no_power_is_seldom_searched_for_but_comes_back(monkeypatch):
    config, searches, search = LinkConfig(2, (1, 1), version=2), [], allocation.common_share
    monkeypatch.setattr(allocation, "common_share", lambda *a: searches.append(1) or search(*a))
    selector = Selector(config, "rs-zf", {}, RateControl(config))

    def commons(H, error, frames):
        beliefs = beliefs_from(np.tile(H, (len(config._grid.row_tones), 1, 1)), (1, 1), error)
        return [selector.serve(beliefs, set(), 0).has_common for _ in range(frames)]

    assert not any(commons(30 * np.eye(2) + rayleigh(2, 2), 0, 100))
    assert 12 <= len(searches) <= 16
    assert all(commons(30 * np.array([[1, 0.1], [1, -0.1j]]), 30, 40)[30:])
