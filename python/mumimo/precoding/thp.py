# SPDX-License-Identifier: GPL-3.0-or-later
"""Tomlinson-Harashima precoding (Flores, sections 2.3.6 and 4.3).

With H = L Q, sending through Q^H leaves each stream disturbed only by the earlier ones, which the
modulo encoder cancels. The MMSE forms factor [H, sqrt(a) I] instead. The encoder's output has
unit power, so the power loss shows in the link as a closer constellation, not in `forward`.
"""

from typing import Any

import numpy as np

from ..checks import Array
from .antenna_limit import fastest
from .downlink import Downlink
from .matrices import hermitian, left_modes, lq, product, quotient, scaled, unit_columns
from .ordering import encoding_order
from .registry import scheme
from .structure import Precoding, successive, with_power


def _rows_in_order(downlink: Downlink, order: Array, user: Array) -> Array:
    """[..., tone, stream, tx]: the channel of each stream."""
    H = downlink.H
    if downlink.streams == downlink.rx_antennas:
        if order.ndim == 1:
            return H.take(order, axis=-2)
        return np.take_along_axis(H, order[..., None, :, None], axis=-2)
    # A user with antennas to spare listens where the earlier streams leave it most.
    antenna_owner = np.repeat(np.arange(len(downlink.rx_antennas)), downlink.rx_antennas)
    free, rows = H, []
    for j in range(order.shape[-1]):
        mode = left_modes(free * (antenna_owner == user[..., j, None])[..., None], 1)
        rows.append(product(mode, H))
        beam = unit_columns(hermitian(product(mode, free)))
        free = free - product(free, beam) * hermitian(beam)
    return np.concatenate(rows, axis=-2)


def _thp(downlink: Downlink, ordering: Any, loading: float, centralised: bool) -> Precoding:
    order = encoding_order(downlink, ordering, loading)
    user = downlink.owners[order] if order.ndim == 1 else downlink.owners[order][..., None, :]
    forward, _, gains = lq(_rows_in_order(downlink, order, user), loading)
    if centralised:
        forward = scaled(forward, None, quotient(1.0, gains))
    made = successive(downlink, with_power(forward, downlink.power), user)
    return made if centralised else fastest(made, downlink)


@scheme("zf-cthp")
def zf_cthp(downlink: Downlink, ordering: Any = "natural") -> Precoding:
    """Zero-forcing THP, scaled at the transmitter so that all streams get one SINR."""
    downlink.require_antennas("zf-cthp")
    return _thp(downlink, ordering, 0, centralised=True)


@scheme("zf-dthp")
def zf_dthp(downlink: Downlink, ordering: Any = "natural") -> Precoding:
    """Zero-forcing THP, scaled at the receivers so that all streams get one power."""
    downlink.require_antennas("zf-dthp")
    return _thp(downlink, ordering, 0, centralised=False)


@scheme("mmse-cthp")
def mmse_cthp(downlink: Downlink, ordering: Any = "natural") -> Precoding:
    """Regularised THP, scaled at the transmitter."""
    return _thp(downlink, ordering, downlink.regularisation, centralised=True)


@scheme("mmse-dthp")
def mmse_dthp(downlink: Downlink, ordering: Any = "natural") -> Precoding:
    """Regularised THP, scaled at the receivers."""
    return _thp(downlink, ordering, downlink.regularisation, centralised=False)
