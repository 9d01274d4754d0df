# SPDX-License-Identifier: GPL-3.0-or-later
"""Dirty-paper precoding for fixed rates (Uppal, Stankovic and Xiong, section III).

On each tone, every stream gets its target SINR times one factor, as large as the power allows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from ..checks import Array
from .downlink import Downlink
from .duality import downlink_forward, uplink
from .matrices import quotient, squared
from .ordering import encoding_order
from .registry import SubbandUse, subband_scheme
from .structure import Precoding, cancelling, with_power
from .targets import Targets

_EXHAUSTIVE_STREAMS = 5
_BATCH_ENTRIES = 1 << 20


def _moves(count: int) -> Array:
    """[candidate, place]: the orders to try next, as changes to the present one, which is first."""
    if count <= _EXHAUSTIVE_STREAMS:
        return np.array([*permutations(range(count))])
    reach = max(64 // count - 3, 1)
    moves = set()
    for old in range(count):
        for new in range(max(old - reach, 0), min(old + reach + 1, count)):
            swapped = np.arange(count)
            swapped[[old, new]] = new, old
            moves |= {tuple(swapped), tuple(np.insert(np.delete(np.arange(count), old), new, old))}
    return np.array(sorted(moves))


@dataclass(frozen=True, eq=False)
class Balancer:
    rows: Array
    """[..., stream, tx] over noise of unit variance, in the users' order."""
    targets: Targets
    nulls: bool
    pooled: Callable[[Array], Array] = lambda costs: costs
    """Averages [..., order] over the channels that must share one."""

    def ordered(self, order: Array) -> Array:
        return np.take_along_axis(self.rows, order[..., None], axis=-2)

    def power(self, order: Array, factor: Array) -> Array:
        """The least that gives `factor` times the targets: (11)."""
        wanted = factor[..., None] * self.targets.in_order(order)
        return uplink(self.ordered(order), wanted, nulls=self.nulls)[0].sum(axis=-1)

    def factor(self, order: Array, power: float) -> Array:
        """The inverse of power(), by secants: in logarithms its slope is 1 to the streams."""
        alone = quotient(self.targets.in_order(order), squared(self.ordered(order)).sum(axis=-1))
        live = alone.any(axis=-1)
        at = np.log(power / np.where(live, alone.sum(axis=-1), 1))
        step = last = np.zeros(at.shape)
        for _ in range(60):
            excess = np.log(np.where(live, self.power(order, np.exp(at)) / power, 1))
            if np.abs(excess).max() < 1e-10:
                break
            step = -excess / np.clip(quotient(excess - last, step), 1, order.shape[-1])
            at, last = at + step, excess
        return np.asarray(np.exp(at))

    def _cheapest(self, orders: Array, factor: Array) -> Array:
        """Of the candidates [..., candidate, stream]."""
        orders = np.broadcast_to(orders, (*self.rows.shape[:-2], *orders.shape[-2:]))
        stride = max(_BATCH_ENTRIES // self.rows.size, 1)
        wide = Balancer(self.rows[..., None, :, :], self.targets, self.nulls)
        costs = [
            wide.power(orders[..., n : n + stride, :], factor[..., None])
            for n in range(0, orders.shape[-2], stride)
        ]
        best = self.pooled(np.log(np.concatenate(costs, axis=-1) + 1e-300)).argmin(axis=-1)
        return np.take_along_axis(orders, best[..., None, None], axis=-2)[..., 0, :]

    def best_order(self, factor: Callable[[Array], Array]) -> Array:
        """Alternates between the cheapest order for a factor and the factor of that order.

        Up to five streams it tries all orders. Beyond, it starts with the weakest stream first,
        and moves one stream or swaps two for as long as that saves power.
        """
        count = self.rows.shape[-2]
        strength = np.log(squared(self.rows).sum(axis=-1) / self.targets.later + 1e-300)
        order = np.argsort(self.pooled(strength), axis=-1)
        moves = _moves(count)
        for _ in range(4):
            start, held = order, factor(order)
            for _ in range(1 if count <= _EXHAUSTIVE_STREAMS else min(4 * count, 64)):
                before, order = order, self._cheapest(order[..., moves], held)
                if np.array_equal(before, order):
                    break
            if np.array_equal(start, order):
                break
        return order

    def least_power(self) -> Array:
        """That meets the targets themselves, in the best order."""
        one = np.ones(self.rows.shape[:-2])
        return self.power(self.best_order(lambda order: one), one)


def _balanced(downlink: Downlink, targets: Targets, ordering: Any, nulls: bool) -> Precoding:
    rows = downlink.modes @ downlink.whitened
    balancer = Balancer(rows, targets, nulls)
    if isinstance(ordering, str) and ordering == "best":
        # Two tones of an even subband choose its order, since the search is most of the work.
        band, tones = downlink.subband, np.arange(rows.shape[-3])
        step = band // 2 if band % 2 == 0 else 1
        places = np.minimum(tones[::step] + step // 2, tones[-1])
        few = Balancer(
            rows[..., places, :, :], targets, nulls, replace(downlink, subband=band // step).pooled
        )
        order = few.best_order(lambda order: few.factor(order, downlink.power))[
            ..., tones // step, :
        ]
    else:
        order = encoding_order(downlink, ordering, downlink.regularisation)[..., None, :]
        order = np.broadcast_to(order, rows.shape[:-1])
    rows = balancer.ordered(order)
    wanted = balancer.factor(order, downlink.power)[..., None] * targets.in_order(order)
    _, sinrs, beams = uplink(rows, wanted, nulls=nulls, beams=True)
    forward = with_power(downlink_forward(rows, beams, sinrs), downlink.power)
    modes = np.broadcast_to(downlink.modes, (*order.shape, downlink.H.shape[-2]))
    receive = np.take_along_axis(modes, order[..., None], axis=-2)
    return cancelling(downlink, forward, receive, downlink.owners[order])


@subband_scheme("dpc", SubbandUse(cancel="code", overloads=True))
def dpc(
    downlink: Downlink,
    target_sinr: Any = 1,
    gap_db: Any = 0,
    first_gap_db: Any = None,
    ordering: Any = "best",
) -> Precoding:
    """Dirty-paper coding that balances the users' SINRs, with any number of antennas."""
    targets = Targets.of(downlink.owners, target_sinr, gap_db, first_gap_db)
    return _balanced(downlink, targets, ordering, nulls=False)


@subband_scheme("zf-dpc", SubbandUse(cancel="code"))
def zf_dpc(
    downlink: Downlink,
    target_sinr: Any = 1,
    gap_db: Any = 0,
    first_gap_db: Any = None,
    ordering: Any = "best",
) -> Precoding:
    """Dirty-paper coding with balanced SINRs, where each beam has nulls on the earlier users."""
    downlink.require_antennas("zf-dpc")
    targets = Targets.of(downlink.owners, target_sinr, gap_db, first_gap_db)
    return _balanced(downlink, targets, ordering, nulls=True)
