# SPDX-License-Identifier: GPL-3.0-or-later
"""How Flores' thesis computes its figures.

It differs from a sweep in two ways. Its MMSE and RBD beams take no account of channel error, and it
searches for one common share of the power that serves all channels.
"""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...control.labels import parse_scheme
from ...precoding import Downlink, Precoding, apa, design, rates
from ...precoding.allocation import allocate
from ...precoding.downlink import checked_downlink
from ...precoding.expectation import common_beam
from ...precoding.matrices import hermitian, squared
from ...precoding.ordering import best_branch
from ...precoding.structure import stream_powers, with_stream_powers
from .recipe import Columns, Model, Settings

SHARES = 1 - np.array([1, 0.95, 0.88, 0.78, 0.65, 0.5, 0.35, 0.22, 0.12, 0.06, 0.025, 0.01, 0.003])


def labelled(*labels: str) -> dict[str, Settings]:
    """Curves from a sweep's labels, such as "rs-zf:combiner=mrc"."""
    parsed = {label: parse_scheme(label) for label in labels}
    return {label: {"scheme": name, **options} for label, (name, options) in parsed.items()}


def _unscaled_apa(
    name: str, made: Precoding, downlink: Downlink, robust: bool, split: bool
) -> Precoding:
    """APA on the precoder as chapter 2 writes it, whose beams have norms of their own."""
    P = hermitian(downlink.H)
    if name != "mf":
        loading = (name == "mmse") * P.shape[-1] / downlink.power
        P = P @ np.linalg.inv(downlink.H @ P + loading * np.eye(P.shape[-1]))
    beam, costs = common_beam(downlink), squared(P).sum(axis=-2)
    costs = np.insert(costs, 0, 1, axis=-1) if split else costs
    unit = apa.Mse.of(made, downlink, beam if split else None, robust)
    powers = costs * apa.adapt(apa.Mse(unit.gain * np.sqrt(costs), unit.energy * costs)) ** 2
    powers *= downlink.power / powers.sum(axis=-1, keepdims=True)
    common = beam * np.sqrt(powers[..., :1] * split)
    return replace(with_stream_powers(made, powers[..., int(split) :]), common=common)


def _error(snr_db: float, csi_error: float = 0, error_exponent: float = 0, **_: Any) -> float:
    return float(csi_error * 10 ** (-error_exponent * snr_db / 10))


def _rates_by_share(
    seed: Any,
    count: int,
    *,
    scheme: str,
    snr_db: float,
    tx_antennas: int,
    users: int,
    csi_error: float = 0,
    error_exponent: float = 0,
    errors: int = 2,
    allocation: str | None = None,
    beams: str = "unit",
    branches: int = 1,
    combiner: str = "mmse",
    shares: Array = SHARES,
    worst: str = "mean",
    joint: bool = False,
    **rating: Any,
) -> Columns:
    """[share, user]: moments of the sum rate, were that user the one to set the common rate."""
    rng, power, rx = np.random.default_rng(seed), 10 ** (snr_db / 10), tx_antennas // users
    H = complex_normal(rng, count, 1, tx_antennas, tx_antennas)
    error = _error(snr_db, csi_error, error_exponent)
    true = H + np.sqrt(error) * complex_normal(rng, errors if error else 1, 1, *H.shape)
    downlink = checked_downlink(H, power, 1, rx, None, error)
    name, split = scheme.removeprefix("rs-"), scheme.startswith("rs-")
    made = best_branch(
        lambda _, **order: design(name, H, power, 1, rx, **order), downlink, branches
    )

    adaptive = allocation in ("apa", "robust-apa")
    if allocation == "random":
        made = with_stream_powers(made, power * rng.dirichlet([1] * tx_antennas, (count, 1)))
    elif beams == "unscaled":
        made = _unscaled_apa(name, made, downlink, allocation == "robust-apa", split)
    else:
        made = allocate(made, downlink, allocation, split and adaptive)
    if split and not adaptive:
        share = shares.reshape(-1, 1, 1, 1)
        made = with_stream_powers(made, stream_powers(made) * (1 - share))
        made = replace(made, common=common_beam(downlink) * np.sqrt(power * share))
    if combiner == "none":  # every antenna must then decode the common stream by itself
        made, combiner = replace(made, rx_antennas=None), "mmse"

    found = rates(made, true, 1, combiner, joint=joint and "thp" not in name, **rating)
    common = found.user_common_rate.mean(axis=0)
    if worst == "channel":  # where (3-21) takes the worst user of the mean over channels
        common = common.min(axis=-1, keepdims=True)
    total = common + found.private_rate.sum(axis=-1, keepdims=True).mean(axis=0)
    return {
        "common": common.mean(axis=1),
        "total": total.mean(axis=1),
        "square": (total**2).mean(axis=1),
        "share": squared(made.common).sum(axis=-1).mean(axis=(-2, -1)).reshape(-1) / power,
    }


def _best_share(means: Columns, count: int, settings: Settings) -> Columns:
    share = means["total"].min(axis=1).argmax()
    place = share, means["total"][share].argmin()
    variance = max(means["square"][place] - means["total"][place] ** 2, 0)
    return {
        "snr_db": float(settings["snr_db"]),
        "csi_error": _error(**settings),
        "tx_antennas": settings["tx_antennas"],
        "users": settings["users"],
        "rx_antennas": settings["tx_antennas"],
        "sum_rate": means["total"][place],
        "ci95": 1.96 * np.sqrt(variance / max(count - 1, 1)),
        "common_rate": means["common"][place],
        "common_share": means["share"][share],
    }


ERGODIC = Model(_rates_by_share, batch=50, finish=_best_share)


def _mse(seed: Any, count: int, scheme: str, streams: int) -> apa.Mse:
    H = complex_normal(np.random.default_rng(seed), count, 1, streams, streams)
    return apa.Mse.of(design(scheme, H, 10), checked_downlink(H, 10, 1, 1, None, 0), None, False)


def _objective(
    seed: Any, count: int, *, scheme: str, amplitude: Array, rest: tuple[float, ...]
) -> Columns:
    """The other streams share what power is left in the proportions of `rest`."""
    mse = _mse(seed, count, scheme, 1 + len(rest))
    powers = np.column_stack([amplitude**2, np.outer(1 - amplitude**2, rest)])
    return {"objective": mse.value(np.sqrt(powers)[:, None, None]).mean(axis=(1, 2))}


OBJECTIVE = Model(_objective, batch=1000, whole_axis=True)


def _constrained_optimum(mse: apa.Mse) -> Array:
    """(5-6) solved exactly: gain / (energy + price), with the price found by bisection."""
    low = -mse.energy.min(axis=-1, keepdims=True)
    high = low + np.linalg.norm(mse.gain, axis=-1, keepdims=True)
    for _ in range(50):
        price = (low + high) / 2
        amplitudes = mse.gain / (mse.energy + price)
        over = np.linalg.norm(amplitudes, axis=-1, keepdims=True) > 1
        low, high = np.where(over, price, low), np.where(over, high, price)
    return np.asarray(amplitudes)


def _deviations(seed: Any, count: int, *, scheme: str, iteration: Array) -> Columns:
    mse = _mse(seed, count, scheme, 4)
    steps = np.array([*islice(apa.iterates(mse), iteration.max())])[iteration - 1]
    return {"deviation": ((steps - _constrained_optimum(mse)) ** 2).sum(axis=-1).mean(axis=(1, 2))}


def _in_db(means: Columns, count: int, settings: Settings) -> Columns:
    return {"deviation_db": 10 * np.log10(means["deviation"])}


LEARNING = Model(_deviations, batch=1000, whole_axis=True, finish=_in_db)


def _operations(
    seed: Any, count: int, *, tx_antennas: Array, terms: list[tuple[float, int, int]]
) -> Columns:
    """`terms` are (factor, power of the antennas n, power of the users K = n / 2)."""
    n = tx_antennas.astype(float)
    return {"flops": sum(factor * n**a * (n / 2) ** b for factor, a, b in terms)}


OPERATIONS = Model(_operations, batch=10**7, whole_axis=True)


def _grouped_rates(
    seed: Any, count: int, *, scheme: str, snr_db: float, csi_error: float, alike: float, **own: Any
) -> Columns:
    """6 users on 4 antennas. `alike` is the share of a channel's power common to a group of 3."""
    rng = np.random.default_rng(seed)
    centres = complex_normal(rng, count, 1, 2, 4).repeat(3, axis=-2)
    H = np.sqrt(alike) * centres + np.sqrt(1 - alike) * complex_normal(rng, *centres.shape)
    made = design(scheme, H, 10 ** (snr_db / 10), csi_error=csi_error, **own)
    found = rates(made, H + np.sqrt(csi_error) * complex_normal(rng, 20, *H.shape))
    return {"sum_rate": found.sum_rate.mean(), "common_rate": found.common_rate.mean()}


GROUPED = Model(_grouped_rates, batch=25)
