# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a design under a limit of power / tx on each antenna's mean over tones.

Each antenna's power gets a price. A beam may move wherever the receivers that it must respect see
no change, and takes the cheapest such place; so every null stays. For zero forcing these are all
the generalised inverses (Wiesel, Eldar and Shamai, 2008), and the problem is convex. An
interior-point method finds the prices and the streams' powers together.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from .downlink import Downlink
from .matrices import diagonal, hermitian, quotient, squared, unit_columns
from .structure import Precoding, choose, stream_powers, with_common_beams

_MOST_STEPS = 40
_GAP = 1e-3
"""The search ends when duality shows that no more than this share of the rate is left to gain."""
_REDESIGNS = 10
_EVEN_ENOUGH = 1.01


def antenna_loads(forward: Array, power: float) -> Array:
    """[..., tx]: each antenna's power over its limit, for beams [..., tone, tx, stream]."""
    return squared(forward).sum(axis=-1).mean(axis=-2) * (forward.shape[-2] / power)


def all_beams(precoding: Precoding) -> Array:
    """[..., tone, tx, stream + group], the common streams last."""
    return np.concatenate([precoding.forward, precoding.common_beams], axis=-1)


def _orthonormal(rows: Array) -> Array:
    """Gram-Schmidt on [..., row, tx]. A row that the earlier ones span becomes zero."""
    rows = rows.astype(complex)
    floors = 1e-18 * squared(rows).sum(axis=-1)
    for r in range(rows.shape[-2]):
        row, later = rows[..., r, :], rows[..., r + 1 :, :]
        size = np.einsum("...t,...t->...", row, row.conj()).real
        row *= ((size > floors[..., r]) / np.sqrt(size + 1e-300))[..., None]
        later -= np.einsum("...rt,...t->...r", later, row.conj())[..., None] * row[..., None, :]
    return rows


@dataclass(frozen=True, eq=False)
class _Beams:
    """Beams [channel, tone, tx, stream] that are free but for what some rows see of them."""

    start: Array
    rows: Array
    """[channel, tone, row, tx], orthonormal."""
    binds: Array
    """[row, stream]"""

    @classmethod
    def of(cls, precoding: Precoding, H: Array, beams: Array) -> "_Beams":
        count = beams.shape[-1]
        filters = precoding.receive @ H
        linear = not precoding.feedback.any()
        full = filters.shape[-2] == H.shape[-2] and (precoding.user >= 0).all()
        first: Array
        # A common stream is heard on every antenna, through all the private streams.
        if precoding.common.any() or (linear and full):
            rows, first = H, np.zeros(H.shape[-2])
        elif linear:  # what the filters see, and any further antenna on which a beam has a null
            heard = squared(H @ beams) / (squared(H).sum(axis=-1, keepdims=True) + 1e-300)
            nulled = (heard < 1e-20 * squared(beams).sum(axis=-2, keepdims=True)).any(axis=-1)
            rows = np.concatenate([filters, H * nulled[..., None]], axis=-2)
            first = np.zeros(rows.shape[-2])
        else:
            # The encoder cancels whatever later users hear. Both ends derive a user's filters
            # from its precoded channel, so that stays as it is on all of its antennas.
            counts = np.array(precoding.rx_antennas)
            own = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
            antennas = (own + (counts.cumsum() - counts)[:, None])[precoding.user]
            rows = np.take_along_axis(H, antennas.reshape(*H.shape[:-2], -1, 1), axis=-2)
            rows = rows * (precoding.user >= 0).repeat(counts.max(), axis=-1)[..., None]
            first = np.arange(filters.shape[-2]).repeat(counts.max())
        rows = _orthonormal(rows)
        live = rows.any(axis=-1).reshape(-1, len(first)).any(axis=0)
        flat = [each.reshape(-1, *each.shape[-3:]) for each in (beams, rows[..., live, :])]
        return cls(flat[0], flat[1], first[live, None] <= np.arange(count))

    def part(self, channels: Array) -> "_Beams":
        return _Beams(self.start[channels], self.rows[channels], self.binds)

    def cheapest(self, prices: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The beams of least cost, and from their powers [channel, tone, stream] to how fast the
        antennas' powers fall with the prices, [channel, tx, tx]."""
        root = np.sqrt(prices)[:, None, :, None]
        basis = _orthonormal(self.rows / root.swapaxes(-1, -2))
        priced = hermitian(basis) @ (self.binds * (basis @ (self.start * root)))

        def stiffness(powers: Array) -> Array:
            sent = (priced * np.sqrt(powers)[..., None, :]).swapaxes(-1, -2)
            total = np.eye(prices.shape[-1]) * squared(sent).sum(axis=(1, 2))[:, None]
            for r, bound in enumerate(self.binds):
                seen = sent[:, :, bound] * basis[:, :, r, None]
                seen = seen.reshape(len(seen), -1, seen.shape[-1])
                total -= (hermitian(seen) @ seen).real
            return np.asarray(2 * total / (prices[:, :, None] * prices[:, None, :]))

        return priced / root, stiffness


def _longest_step(*pairs: tuple[Array, Array]) -> Array:
    """[channel, 1]: up to 1, and short of where any (value, change) would reach zero."""
    fall = np.max([(-change / value).max(axis=-1) for value, change in pairs], axis=0)
    return np.asarray(1 / np.maximum(fall / 0.9, 1))[:, None]


def _search(beams: _Beams, gains: Array, weights: Array, tied: bool) -> tuple[Array, Array]:
    """The beams, and the factors [channel, tone, stream] on their powers, of highest
    sum(weights * log(1 + SINR)) while no antenna's squares add up to more than 1.

    `gains` [channel, tone, stream, from stream] are over the noise. Interference is linearised
    anew at each step. With `tied` one factor serves all, and `gains` has one stream and tone.
    """
    channels, tones, tx, count = beams.start.shape
    own, cross = diagonal(gains), gains * (1 - np.eye(gains.shape[-1]))
    best, factors = beams.start.copy(), np.zeros((channels, tones, count))
    most, busy = np.full(channels, -1.0), np.arange(channels)
    # `dry` is the multiplier of x >= 0, and `slack` what an antenna leaves unused.
    x, prices = np.ones((channels, own[0].size)), np.ones((channels, tx))
    dry, slack = np.full(x.shape, 0.1 * tx / x.shape[-1]), np.full(prices.shape, 0.1)

    def flat(values: Array) -> Array:
        return values.reshape(len(busy), -1)

    def links(powers: Array) -> tuple[Array, Array]:
        """Each stream's SINR for a factor of 1, and what a unit of it costs the others."""
        shaped = powers.reshape(own.shape)
        rest = 1 + np.einsum("...ji,...i->...j", cross, shaped)
        hurt = weights * own * shaped / (rest * (rest + own * shaped))
        return flat(own / rest), flat(np.einsum("...j,...ji->...i", hurt, cross))

    # In these units the prices start about right.
    sinr = links(x)[0]
    worth = (flat(weights) * sinr / (1 + sinr)).sum(axis=-1) / tx
    weights = quotient(weights, worth[:, None, None])
    for _ in range(_MOST_STEPS):
        moved, stiffness = beams.cheapest(prices)
        use = squared(moved).transpose(0, 2, 1, 3).reshape(len(busy), tx, -1)
        use = use.sum(axis=-1, keepdims=True) if tied else use
        cost, w = (prices[:, None] @ use)[:, 0], flat(weights)

        wet = x * (x * cost > 0.1 * dry)
        trial = quotient(wet, (use @ wet[..., None]).max(axis=1))
        rate = (w * np.log1p(links(trial)[0] * trial)).sum(axis=-1)
        gained = rate > most[busy]
        best[busy[gained]], most[busy[gained]] = moved[gained], rate[gained]
        factors[busy[gained]] = trial.reshape(own.shape)[gained]

        sinr, harm = links(x)
        ratio = np.maximum(quotient(w * sinr, cost + harm), 1)
        bound = (w * (np.log(ratio) - 1 + 1 / ratio) + harm * x).sum(axis=-1) + prices.sum(axis=-1)
        going = np.abs(bound - rate) > _GAP * rate
        going &= use.any(axis=(1, 2))
        if not going.any():
            break

        # One Newton step towards where x * dry and prices * slack add up to a fifth as much.
        aim_x = 0.1 * ((x * dry).sum(-1) + (prices * slack).sum(-1))[:, None]
        aim_x = np.maximum(aim_x, 0.03 * _GAP * rate[:, None])
        aim_x, aim_price = aim_x / x.shape[-1], aim_x / tx
        slope = sinr / (1 + sinr * x)
        give = 1 / (w * slope**2 + (dry + harm) / x)
        pull = w * slope - harm - cost + aim_x / x
        matrix = (use * give[:, None]) @ use.swapaxes(1, 2) + np.eye(tx) * (slack / prices)[:, None]
        matrix += stiffness(np.broadcast_to(x.reshape(own.shape), (len(busy), tones, count)))
        excess = use @ (x + give * pull)[..., None] + (aim_price / prices - 1)[..., None]
        d_prices = np.linalg.solve(matrix, excess)[..., 0]
        d_x = give * (pull - (d_prices[:, None] @ use)[:, 0])
        d_dry = (aim_x - dry * d_x) / x - dry
        d_slack = (aim_price - slack * d_prices) / prices - slack
        step = _longest_step((prices, d_prices), (slack, d_slack))
        prices, slack = prices + step * d_prices, slack + step * d_slack
        # Tones are many, and one that runs dry must not hold back the rest.
        x, dry = (np.maximum(a + step * d, 0.1 * a) for a, d in ((x, d_x), (dry, d_dry)))
        if not going.all():
            beams = beams.part(going)
            busy, x, dry, prices, slack, own, cross, weights = (
                each[going] for each in (busy, x, dry, prices, slack, own, cross, weights)
            )
    return best, factors


def _rebuilt(precoding: Precoding, H: Array, beams: Array, factors: Array) -> Precoding:
    """For beams [..., tone, tx, stream + group] that the filters see as the old ones, times the
    roots of `factors`."""
    count = precoding.forward.shape[-1]
    up, private = np.sqrt(factors[..., :count]), beams[..., :count]
    feedback = precoding.feedback
    if feedback.any():  # what it cancelled, and what the move has added to that
        moved = np.tril(precoding.receive @ H @ (private - precoding.forward), -1)
        feedback = (feedback + moved) * quotient(up[..., None, :], up[..., None])
    return replace(
        with_common_beams(precoding, beams[..., count:] * np.sqrt(factors[..., None, count:])),
        forward=private * up[..., None, :],
        receive=precoding.receive * quotient(1.0, up[..., None]),
        feedback=feedback,
        user=np.where(up > 0, precoding.user, -1),
    )


def scaled_down(precoding: Precoding, downlink: Downlink) -> Precoding:
    """As a whole, until its busiest antenna is within the limit."""
    beams = all_beams(precoding)
    factor = 1 / np.maximum(antenna_loads(beams, downlink.power).max(axis=-1), 1)
    return _rebuilt(
        precoding, downlink.H, beams, factor[..., None, None] * np.ones(beams.shape[-1])
    )


def within_limit(precoding: Precoding, downlink: Downlink) -> Precoding:
    """Every filter's output changes by one factor, as large as the limit allows. So the streams
    keep their proportions, and a design that is within the limit stays as it is."""
    if not downlink.antenna_limit:
        return precoding
    beams = all_beams(precoding)
    over = antenna_loads(beams, downlink.power).max(axis=-1) > 1 + 1e-9
    if not over.any():
        return precoding
    unit = np.sqrt(downlink.power * beams.shape[-3] / downlink.tx_antennas)
    free = _Beams.of(precoding, downlink.H, beams / unit)
    ones = np.ones((len(free.start), 1, 1))
    moved, factors = _search(free, ones[..., None], ones, tied=True)
    over = over[..., None, None]
    moved = np.where(over[..., None], unit * moved.reshape(beams.shape), beams)
    factors = np.where(over, factors.reshape(*beams.shape[:-2], -1), 1)
    return _rebuilt(precoding, downlink.H, moved, factors)


def fastest(precoding: Precoding, downlink: Downlink, weights: Array | None = None) -> Precoding:
    """With the beams' freedom and the powers set for the highest sum rate under the antenna limit,
    weighted for each user. Where the downlink has no such limit, the design stays as it is."""
    if not downlink.antenna_limit:
        return precoding
    H, shape = downlink.H, precoding.forward.shape
    unit = np.sqrt(downlink.power * shape[-3] / downlink.tx_antennas)
    powers = stream_powers(precoding)
    even = quotient(downlink.power / shape[-1], powers)
    noise = squared(precoding.receive) @ (downlink.noise + downlink.antenna_error * downlink.power)
    T = precoding.receive @ H @ precoding.forward - precoding.feedback
    gains = quotient(squared(T) * even[..., None, :], noise[..., None])
    each = np.ones(powers.shape) if weights is None else weights[precoding.user]
    start = unit_columns(precoding.forward) * np.sqrt(downlink.power / shape[-1]) / unit
    moved, factors = _search(
        _Beams.of(precoding, H, start),
        gains.reshape(-1, *gains.shape[-3:]),
        each.reshape(-1, *each.shape[-2:]),
        tied=False,
    )
    moved = unit * moved.reshape(shape) * np.sqrt(quotient(1.0, even))[..., None, :]
    pad = [(0, 0)] * (len(shape) - 1) + [(0, precoding.common_beams.shape[-1])]
    factors = factors.reshape(even.shape) * even
    return _rebuilt(precoding, H, np.pad(moved, pad), np.pad(factors, pad[1:]))


def repriced(
    make: Callable[[Downlink], Precoding],
    downlink: Downlink,
    value: Callable[[Precoding], Array],
    fit: Callable[[Precoding, Downlink], Precoding] = within_limit,
) -> Precoding:
    """For a design that is optimal under a total power, and whose beams have no nulls to keep.

    With the right prices on the antennas, a limit on the total cost is as good as one on each (Yu
    and Lan, 2007), and a dear antenna is to the design just a weak one. This tries a few sets of
    prices, fits each design under the limit, and keeps the one of highest `value`.
    """
    if not downlink.antenna_limit:
        return make(downlink)
    prices, best = np.ones((*downlink.H.shape[:-3], downlink.tx_antennas)), None
    step, last = np.full(prices.shape, 0.5), np.zeros(prices.shape)
    for _ in range(_REDESIGNS):
        root = np.sqrt(prices)[..., None, None, :]
        made = make(replace(downlink, H=downlink.H / root, antenna_limit=False))
        made = replace(made, forward=made.forward / root.swapaxes(-1, -2))
        fitted = fit(made, downlink)
        best = fitted if best is None else choose(value(fitted) > value(best), best, fitted)
        loads = antenna_loads(made.forward, downlink.power)
        uneven = loads.max(axis=-1, keepdims=True) > _EVEN_ENOUGH
        if not uneven.any():
            break
        # At low SNR a load answers its price strongly, so a step that overshoots is shortened.
        excess = np.log(loads + 1e-3) * uneven
        step, last = np.minimum(step * np.where(excess * last < 0, 0.5, 1.3), 2), excess
        prices = prices * np.exp(np.clip(step * excess, -3, 3))
        prices /= prices.mean(axis=-1, keepdims=True)
    assert best is not None
    return best
