# SPDX-License-Identifier: GPL-3.0-or-later
"""Flores' thesis on rate splitting (2021), chapters 2 to 5."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from ... import checks
from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import apa, design
from ...precoding.downlink import checked_downlink
from .figure import Claim, Effort, Reproduction, figure

_SNRS_DB = (0, 5, 10, 15, 20, 25, 30)
_LARGE = {"tx_antennas": 12, "users": 6, "rx_antennas": 2}
_SMALL = {"tx_antennas": 4, "users": 2, "rx_antennas": 2}
_COMBINERS = ("min-max", "mrc", "mmse")
_PER_DIMENSION = "Chapter 4's variances are per real dimension: csi_error is twice the printed one."

_TABLE_4_4 = {
    "zf": (9.88, 6.56, 3.90),
    "zf-cthp": (21.62, 15.43, 9.84),
    "zf-dthp": (28.21, 21.45, 14.78),
    "rs-zf": (14.22, 11.55, 9.30),
    "rs-zf-cthp": (25.16, 19.39, 14.18),
    "rs-zf-dthp": (30.60, 24.32, 18.06),
}


def _at(points: list[dict[str, Any]], snr_db: float, value: str = "sum_rate") -> dict[str, float]:
    return {point["scheme"]: point[value] for point in points if point["snr_db"] == snr_db}


def _best(points: list[dict[str, Any]], published: str, snr_db: float = 20) -> Claim:
    rates = _at(points, snr_db)
    return Claim(f"Highest at {snr_db} dB", published, max(rates, key=lambda name: rates[name]))


def _with_combiners(bases: Sequence[str]) -> list[str]:
    return [f"rs-{base}:combiner={combiner}" for base in bases for combiner in _COMBINERS]


@figure("flores-table-4.4")
def table_4_4(effort: Effort) -> Reproduction:
    """Zero-forcing schemes against channel error: 12 antennas, 6 users of 2, 20 dB."""
    errors = (0.1, 0.2, 0.4)
    # The thesis' 10,000 draws, as 100 by 100, leave ZF uncertain by 0.9. More channels do better.
    draws = max(10_000 // max(effort.realisations or 1000, 1), 10)
    points = effort.sweep(
        list(_TABLE_4_4), 20, csi_error=errors, realisations=1000, errors=draws, **_LARGE
    )
    for point in points:
        point["published"] = _TABLE_4_4[point["scheme"]][errors.index(point["csi_error"])]
    return Reproduction(points, note=_PER_DIMENSION)


@figure("flores-fig-2.3")
def figure_2_3(effort: Effort) -> Reproduction:
    """Conventional precoders with perfect knowledge: 4 antennas, 2 users of 2."""
    names = ["mf", "zf", "mmse", "bd", "rbd", "zf-cthp", "zf-dthp", "mmse-cthp", "mmse-dthp"]
    points = effort.sweep(names, _SNRS_DB, realisations=2000, **_SMALL)
    low, high = _at(points, 10), _at(points, 30)
    claims = [
        _best(points, "a THP"),
        Claim("mf's gain from 10 to 30 dB", "it saturates", f"{high['mf'] - low['mf']:.2f}"),
    ]
    for soft, hard in (("mmse", "zf"), ("rbd", "bd")):
        lead = f"{low[soft] - low[hard]:.2f}, then {high[soft] - high[hard]:.2f}"
        claims.append(Claim(f"{soft}'s lead over {hard} at 10 and 30 dB", "it shrinks", lead))
    return Reproduction(points, claims, note="The sizes are the caption's; the text doubles them.")


def _combiner_figure(effort: Effort, bases: Sequence[str]) -> Reproduction:
    names = [*bases, *_with_combiners(bases)]
    points = effort.sweep(names, _SNRS_DB, csi_error=0.1, realisations=100, **_LARGE)
    return Reproduction(points, [_best(points, names[-1])])


@figure("flores-fig-3.3")
def figure_3_3(effort: Effort) -> Reproduction:
    """Common-stream combiners over ZF and BD: 12 antennas, 6 users of 2, error 0.1."""
    return _combiner_figure(effort, ["zf", "bd"])


@figure("flores-fig-3.4")
def figure_3_4(effort: Effort) -> Reproduction:
    """Common-stream combiners over MMSE and RBD: 12 antennas, 6 users of 2, error 0.1."""
    return _combiner_figure(effort, ["mmse", "rbd"])


@figure("flores-fig-4.4")
def figure_4_4(effort: Effort) -> Reproduction:
    """Rate splitting over THP with a power loss of 0.75: 4 antennas, 4 users."""
    bases = ["zf-dthp", "zf-dthp:power_loss=0.75", "zf-cthp:power_loss=0.75", "zf"]
    split = [f"rs-{base}" for base in bases]
    points = effort.sweep(
        split + bases, _SNRS_DB, csi_error=0.1, tx_antennas=4, users=4, realisations=300
    )
    rates = _at(points, 20)
    ranked = sorted(split, key=lambda name: -rates[name])
    return Reproduction(
        points,
        [Claim("Order at 20 dB", " > ".join(split), " > ".join(ranked))],
        note=f"zf-dthp without the loss stands for the thesis' ZF-DPC. {_PER_DIMENSION}",
    )


@figure("flores-fig-4.10")
def figure_4_10(effort: Effort) -> Reproduction:
    """The common rate of MMSE schemes under each combiner: 12 antennas, 6 users of 2."""
    names = _with_combiners(["mmse", "mmse-cthp", "mmse-dthp"])
    points = effort.sweep(names, _SNRS_DB, csi_error=0.1, realisations=100, **_LARGE)
    rates = _at(points, 20, "common_rate")
    ours = f"{rates[names[2]]:.2f} against {rates[names[5]]:.2f} and {rates[names[8]]:.2f}"
    claim = Claim("Linear against cTHP and dTHP at 20 dB", "linear is higher", ours)
    return Reproduction(points, [claim], "common_rate", _PER_DIMENSION)


@figure("flores-fig-4.14")
def figure_4_14(effort: Effort) -> Reproduction:
    """Multi-branch ZF-cTHP: 12 antennas, 6 users of 2."""
    names = [f"{rs}zf-cthp:branches={count}" for rs in ("", "rs-") for count in (1, 2, 4)]
    points = effort.sweep(names, _SNRS_DB, csi_error=0.12, realisations=60, **_LARGE)
    return Reproduction(points, [_best(points, names[-1])], note=_PER_DIMENSION)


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


@figure("flores-fig-5.4")
def figure_5_4(effort: Effort) -> Reproduction:
    """Learning curves of adaptive power allocation: 4 antennas, 2 users of 2."""
    count = checks.whole("realisations", effort.realisations or 1000, 1, 100_000)
    H = complex_normal(np.random.default_rng(effort.seed), count, 1, 4, 4)
    downlink = checked_downlink(H, 10, 1, 2, None, 0)
    points, claims = [], []
    for name in ("mf", "zf", "mmse"):
        mse = apa.Mse.of(design(name, H, 10, rx_antennas=2), downlink, None, robust=False)
        best = _constrained_optimum(mse)
        curve = [np.sum((a - best) ** 2, axis=-1).mean() for a in islice(apa.iterates(mse), 100)]
        points += [
            {"scheme": name, "iteration": n, "deviation_db": float(10 * np.log10(deviation))}
            for n, deviation in enumerate(curve, 1)
        ]
        gone = f"{100 * (1 - curve[29] / curve[0]):.0f}% of the deviation is gone by then"
        claims.append(Claim(f"Iterations to steady state, {name}", "about 30", gone))
    note = "The optimum is exact here. The thesis' grid of 0.005 gives its curves a floor."
    return Reproduction(points, claims, "deviation_db", note)


@figure("flores-fig-5.6")
def figure_5_6(effort: Effort) -> Reproduction:
    """Power allocations over ZF: 4 antennas, 2 users of 2, error 0.1."""
    kinds = ("exhaustive", "max-rate", "robust-apa", "apa", "closed-form", "uniform")
    names = [f"zf:allocation={kind}" for kind in kinds]
    points = effort.sweep(names, _SNRS_DB, csi_error=0.1, realisations=100, errors=100, **_SMALL)
    rates = dict(zip(kinds, _at(points, 20).values(), strict=True))
    claims = [
        Claim(f"{a} less {b} at 20 dB", "above 0", f"{rates[a] - rates[b]:.2f}")
        for a, b in (("exhaustive", "robust-apa"), ("robust-apa", "apa"), ("apa", "uniform"))
    ]
    note = "With beams of unit norm, error adds the same to every stream's cost: both APAs agree."
    return Reproduction(points, claims, note=note)


@figure("flores-fig-5.8")
def figure_5_8(effort: Effort) -> Reproduction:
    """Power allocations over rate splitting: 4 antennas, 2 users of 2, error 0.1."""
    kinds = ("uniform", "robust-apa", "apa")
    names = [f"rs-{base}:allocation={kind}" for base in ("zf", "mf") for kind in kinds]
    names += ["zf:allocation=uniform", "mf:allocation=uniform"]
    points = effort.sweep(names, _SNRS_DB, csi_error=0.1, realisations=100, errors=100, **_SMALL)
    rates = _at(points, 20)
    claims = [
        Claim(f"{a} less {b} at 20 dB", "above 0", f"{rates[a] - rates[b]:.2f}")
        for a, b in ((names[0], names[1]), (names[1], names[6]), (names[3], names[4]))
    ]
    note = (
        "The caption says ZF and the text MF, so both are here. With uniform private power, the "
        "common power is found by search."
    )
    return Reproduction(points, claims, note=note)
