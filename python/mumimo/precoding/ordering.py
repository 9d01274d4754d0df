# SPDX-License-Identifier: GPL-3.0-or-later
"""Encoding orders. An order lists streams, as numbered in the users' order, first encoded first."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..checks import Array
from .downlink import Downlink
from .expectation import expected_sum_rate
from .matrices import diagonal, hermitian, slices
from .structure import Precoding, choose


def _tail_reversed(items: list[Any], pattern: int) -> list[Any]:
    """Flores (4-77): pattern 0 keeps the order, and pattern i reverses it from item i - 1 on."""
    kept = len(items) if pattern == 0 else pattern - 1
    return items[:kept] + items[kept:][::-1]


def branch_orders(streams: tuple[int, ...]) -> Iterator[list[int]]:
    """The patterns of (4-80): each order of the users, for each order within a user."""
    groups = [list(range(own.start, own.stop)) for own in slices(streams)]
    for inner in range(max(streams)):
        for outer in range(len(streams)):
            yield [j for own in _tail_reversed(groups, outer) for j in _tail_reversed(own, inner)]


def best_branch(complete: Callable[..., Precoding], downlink: Downlink, branches: int) -> Precoding:
    """For each channel, the best in expected sum rate of the scheme's own order and the next
    patterns. There are as many patterns as users times the most streams of one."""
    best = complete(downlink)
    if branches == 1:
        return best
    most = expected_sum_rate(best, downlink)
    for order in islice(branch_orders(downlink.streams), 1, branches):
        other = complete(downlink, ordering=order)
        rate = expected_sum_rate(other, downlink)
        best, most = choose(rate > most, best, other), np.maximum(most, rate)
    return best


def _weakest_first(rows: Array, loading: float) -> Array:
    """V-BLAST's order: from the last place back, the stream that loses least there."""
    count = rows.shape[-2]
    gram = rows @ hermitian(rows)
    floor = 1e-12 * diagonal(gram).real.sum(axis=-1)[..., None, None] + 1e-200
    left = np.ones((*rows.shape[:-3], count), bool)
    order = []
    for _ in range(count):
        both = left[..., None, :, None] & left[..., None, None, :]
        inverse = np.linalg.inv(gram * both + (loading + floor) * np.eye(count))
        cost = np.log(np.abs(diagonal(inverse))).mean(axis=-2)
        order.append(np.where(left, cost, np.inf).argmin(axis=-1))
        left &= np.arange(count) != order[-1][..., None]
    return np.stack(order[::-1], axis=-1)


def encoding_order(downlink: Downlink, ordering: Any, loading: float) -> Array:
    """[stream] from "natural" or a list of streams, or [..., stream] from "greedy"."""
    count = sum(downlink.streams)
    if isinstance(ordering, str) and ordering == "greedy":
        return _weakest_first(downlink.stream_channels, loading)
    natural = np.arange(count)
    if isinstance(ordering, str) and ordering == "natural":
        return natural
    order = np.asarray(ordering)
    if (
        order.dtype.kind not in "iu"
        or order.ndim != 1
        or not np.array_equal(np.sort(order), natural)
    ):
        raise ValueError(
            f"ordering must be 'natural', 'greedy' or the streams 0 to {count - 1} in some order; "
            f"got {ordering!r}"
        )
    return order
