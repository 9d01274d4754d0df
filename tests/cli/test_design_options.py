# SPDX-License-Identifier: GPL-3.0-or-later
from support import command_json

from gnuradio import mumimo


def test_the_link_takes_an_antenna_limit():
    config = mumimo.LinkConfig(4, [1, 1, 1])
    assert mumimo.run_link("jpbd", frames=6, antenna_limit=True).goodput_bps_hz > 0
    free, limited = (
        mumimo.run_link("zf", config, "rayleigh", 20, frames=12, antenna_limit=on) for on in (0, 1)
    )
    assert 0.6 * free.goodput_bps_hz < limited.goodput_bps_hz != free.goodput_bps_hz


def test_the_link_shares_goodput_as_the_weights_ask():
    flags = ["--objective", "max-min", "--weights", 1, 2, "--path-loss", 0, 6, "--frames", 16]
    first, second = command_json("link", "--scheme", "wmmse", *flags)["users"]
    assert 1.5 < second["goodput_bps_hz"] / first["goodput_bps_hz"] < 3
