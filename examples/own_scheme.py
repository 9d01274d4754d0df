# SPDX-License-Identifier: GPL-3.0-or-later
"""Registers a scheme of our own, rates it, and sends real bits with it.

Run it with:  ./run python examples/own_scheme.py
"""

import numpy as np

from gnuradio import mumimo


@mumimo.scheme("slnr")
def slnr(downlink: mumimo.Downlink) -> mumimo.Precoding:
    """Each beam has the highest ratio of signal to leakage and noise, and the same power."""
    H = downlink.modes @ downlink.H  # [..., tone, stream, tx]
    matched = H.conj().swapaxes(-1, -2)
    loading = downlink.regularisation * np.eye(downlink.tx_antennas)
    beams = np.linalg.solve(matched @ H + loading, matched)
    beams /= np.linalg.norm(beams, axis=-2, keepdims=True)
    return mumimo.linear(downlink, mumimo.with_power(beams, downlink.power))


if __name__ == "__main__":
    config = mumimo.LinkConfig(tx_antennas=4, rx_antennas=(1, 1, 1, 1), version=2)
    for point in mumimo.sweep(["zf", "slnr"], snr_db=15, tx_antennas=4, users=4, channel="tdl-a"):
        link = mumimo.run_link(point["scheme"], config, "tdl-a", snr_db=15, frames=100)
        print(
            f"{point['scheme']}: {point['sum_rate']:.2f} bit/s/Hz in theory, "
            f"{link.goodput_bps_hz:.2f} delivered"
        )
