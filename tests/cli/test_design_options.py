# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from support import command_json

from gnuradio import mumimo


@pytest.mark.parametrize(("scheme", "snr_db"), [("zf", 20), ("mmse-dthp", 2), ("jpbd", 25)])
def test_no_antenna_of_the_link_is_over_its_share(scheme, snr_db):
    config = mumimo.LinkConfig(4, [1, 1, 1])
    free, limited = (
        mumimo.run_link(scheme, config, "rayleigh", snr_db, frames=20, antenna_limit=on)
        for on in (False, True)
    )
    # The two frames before the first report are nearly silent.
    assert max(limited.antenna_power) < 1.03 * 0.25 * 18.3 / 20 < max(free.antenna_power)
    assert limited.goodput_bps_hz > 0.6 * free.goodput_bps_hz


def test_the_link_shares_goodput_as_the_weights_ask():
    flags = ["--objective", "max-min", "--weights", 1, 2, "--path-loss", 0, 6, "--frames", 16]
    first, second = command_json("link", "--scheme", "wmmse", *flags)["users"]
    assert 1.5 < second["goodput_bps_hz"] / first["goodput_bps_hz"] < 3
