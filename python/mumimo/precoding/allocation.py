# SPDX-License-Identifier: GPL-3.0-or-later
"""Power allocations. Each keeps a scheme's beams and shares the budget among them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from ..checks import Array
from . import apa
from .antenna_limit import antenna_loads, fastest, within_limit
from .downlink import Downlink
from .expectation import PowerModel, common_beam, common_share, own_gains
from .groups import with_group_streams
from .matrices import quotient, scaled
from .structure import Precoding, stream_powers, with_stream_powers

Powers = tuple[Array, Array | None]
"""The private streams' [..., tone, stream], and the common stream's if the allocation sets it."""

Allocation = Callable[[Precoding, Downlink, Array | None], Powers]
"""Takes the scheme's own precoding, the downlink, and the common beam if there is one."""

_GRID_POINTS = 1800
_GRID_STREAMS = 6
_ASCENT_STEPS = 40


def water_fill(gains: Array, power: float, weights: Array | float = 1) -> Array:
    """Powers [..., tone, stream] of max(weight * level - 1 / gain, 0), at one level for all."""
    widths = np.broadcast_to(weights, gains.shape).reshape(*gains.shape[:-2], -1)
    flat = widths * gains.reshape(widths.shape)
    budget = power * gains.shape[-2]
    # Counted from the lowest floor, so that a tiny budget is not lost in rounding.
    floors = quotient(1.0, flat) - quotient(1.0, flat.max(axis=-1, keepdims=True))
    dry = 2 * budget / widths.min()
    floors = np.where(flat > 0, np.minimum(floors, dry), dry)
    rising = np.argsort(floors)
    held, wide = (np.take_along_axis(a, rising, -1).cumsum(-1) for a in (widths * floors, widths))
    level = ((budget + held) / wide).min(axis=-1, keepdims=True)
    return np.asarray(widths * np.maximum(level - floors, 0) * (flat > 0)).reshape(gains.shape)


def _own(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
    return stream_powers(precoding), None


def _uniform(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
    used = precoding.user >= 0
    return quotient(downlink.power * used, used.sum(axis=-1, keepdims=True)), None


def _water_filling(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
    return water_fill(own_gains(precoding, downlink.noise), downlink.power), None


def _simplex(streams: int) -> Array:
    """The finest even grid of shares that stays within _GRID_POINTS."""
    steps = max(n for n in range(1, 201) if comb(n + streams - 1, streams - 1) <= _GRID_POINTS)
    bars = [
        (-1, *cut, steps + streams - 1)
        for cut in combinations(range(steps + streams - 1), streams - 1)
    ]
    return (np.diff(bars) - 1) / steps


def _exhaustive(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
    best = _uniform(precoding, downlink, beam)[0]
    if best.shape[-1] > _GRID_STREAMS:
        raise ValueError(
            f"allocation 'exhaustive' searches at most {_GRID_STREAMS} streams; "
            f"got {best.shape[-1]}. Use 'max-rate'."
        )
    model = PowerModel(precoding, downlink, None)
    most = model.rate(best)
    for shares in _simplex(best.shape[-1]):
        rate = model.rate(downlink.power * shares)
        best = np.where((rate > most)[..., None, None], downlink.power * shares, best)
        most = np.maximum(most, rate)
    return best * (precoding.user >= 0), None


def _max_rate(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
    """Exponentiated gradient ascent from the best of the scheme's own powers, uniform ones and
    water-filling. It takes only steps that gain, so it never ends below any of them."""
    model = PowerModel(precoding, downlink, beam)

    def value(powers: Array) -> Array:
        return model.rate(powers[..., :-1], None if beam is None else powers[..., -1])

    def started(private: Array) -> Array:
        share: Array | float = 0.0
        if beam is not None:
            share = common_share(with_stream_powers(precoding, private), downlink, beam)[
                ..., None, None
            ]
        common = share * private.sum(axis=-1, keepdims=True)
        return np.concatenate([(1 - share) * private, common], axis=-1)

    starts = [started(f(precoding, downlink, beam)[0]) for f in (_own, _uniform, _water_filling)]
    values = np.array([value(start) for start in starts])
    powers, most = np.choose(values.argmax(axis=0)[..., None, None], starts), values.max(axis=0)
    step = np.ones(most.shape)
    for _ in range(_ASCENT_STEPS):
        private, common = model.gradient(
            powers[..., :-1], None if beam is None else powers[..., -1]
        )
        slope = np.concatenate([private, common[..., None]], axis=-1)
        price = (np.abs(slope) * powers).sum(axis=-1).mean(axis=-1) / downlink.power
        mean = (slope * powers).sum(axis=-1).mean(axis=-1) / downlink.power
        relative = quotient(slope - mean[..., None, None], price[..., None, None])
        trial = powers * np.exp(step[..., None, None] * np.clip(relative, -2, 2))
        trial *= quotient(downlink.power, trial.sum(axis=-1).mean(axis=-1))[..., None, None]
        rate = value(trial)
        powers = np.where((rate > most)[..., None, None], trial, powers)
        step = np.where(rate > most, np.minimum(1.5 * step, 4), step / 3)
        most = np.maximum(most, rate)
    return powers[..., :-1], None if beam is None else powers[..., -1]


def _least_mse(robust: bool, solve: Callable[[apa.Mse], Array]) -> Allocation:
    def allocation(precoding: Precoding, downlink: Downlink, beam: Array | None) -> Powers:
        powers = downlink.power * solve(apa.Mse.of(precoding, downlink, beam, robust)) ** 2
        return (powers, None) if beam is None else (powers[..., 1:], powers[..., 0])

    return allocation


ALLOCATIONS: dict[str, Allocation] = {
    "uniform": _uniform,
    "water-filling": _water_filling,
    "exhaustive": _exhaustive,
    "apa": _least_mse(False, apa.adapt),
    "robust-apa": _least_mse(True, apa.adapt),
    "closed-form": _least_mse(False, apa.closed_form),
    "max-rate": _max_rate,
}


def allocate(precoding: Precoding, downlink: Downlink, name: str | None, split: bool) -> Precoding:
    """Applies an allocation, if one is named. With `split` it adds a common stream, which gets
    the share of highest expected sum rate unless the allocation sets it."""
    if split and downlink.groups:
        return with_group_streams(allocate(precoding, downlink, name, False), downlink)
    if downlink.antenna_limit and name in ("water-filling", "exhaustive", "max-rate"):
        precoding, name = fastest(precoding, downlink), None
    if name is None and not split:
        return precoding
    beam = common_beam(downlink) if split else None
    common = None
    if name:
        private, common = ALLOCATIONS[name](precoding, downlink, beam)
        precoding = with_stream_powers(precoding, private)
    if beam is None:
        return precoding
    if common is None and downlink.antenna_limit:
        # Each of the two parts meets the limit alone, and so does any mixture of them.
        precoding = within_limit(precoding, downlink)
        alone = beam[..., None] * np.sqrt(stream_powers(precoding).sum(axis=-1))[..., None, None]
        beam = quotient(beam, np.sqrt(antenna_loads(alone, downlink.power))[..., None, :])
    if common is None:
        share = common_share(precoding, downlink, beam)[..., None]
        if not np.count_nonzero(share):
            return precoding
        private = stream_powers(precoding)
        precoding = with_stream_powers(precoding, private * (1 - share[..., None]))
        common = private.sum(axis=-1) * share
    return replace(precoding, common=scaled(beam, np.sqrt(common), None))
