# SPDX-License-Identifier: GPL-3.0-or-later
"""Viteri-Mera and Teixeira, Space-Time Block Diagonalization for Frequency-Selective MIMO
Broadcast Channels (2016). SNR here is the paper's: the energy of a whole block over the noise."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding.space_time import BlockDesign
from ...precoding.space_time_schemes import SPACE_TIME
from .figure import Claim, Effort, Reproduction, figure

TAPS = 9
_SNRS_DB = (0, 10, 20, 30, 40, 50)
_PAPERS = ("tr", "trbd", "ebd", "jpbd")


def table_1_taps(seed: Any, users: int, tx: int) -> Array:
    """(2), with a delay spread of 15 ns at 10 ns a tap."""
    powers = np.exp(-np.arange(TAPS) / 1.5)
    return complex_normal(np.random.default_rng(seed), users, tx, TAPS) * np.sqrt(
        powers / powers.sum()
    )


def designs(
    name: str, taps: Array, block: int, snrs: Array, redundancy: int = 1
) -> list[BlockDesign]:
    """One for each SNR. Only mmse-ebd's differ."""
    redundancy = TAPS if SPACE_TIME[name].reversed else redundancy
    distinct = snrs if name == "mmse-ebd" else snrs[:1]
    return [BlockDesign.of(name, taps, block, redundancy, snr) for snr in distinct] * (
        len(snrs) // len(distinct)
    )


def _linear(snrs_db: Sequence[float]) -> Array:
    return 10 ** (np.array(snrs_db) / 10)


def _rate_region(name: str, shares: Array, seed: Any) -> Array:
    snrs = _linear((20, 50))
    made = designs(name, table_1_taps(seed, 2, 8), 30, snrs)
    return np.array(
        [
            [d.rates(snr * np.array([a, 1 - a])) for a in shares]
            for d, snr in zip(made, snrs, strict=True)
        ]
    )


@figure("viteri-fig-2")
def figure_2(effort: Effort) -> Reproduction:
    """Rate regions of two users at 20 and 50 dB: 8 antennas, blocks of 30."""
    small = np.array([0, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3])
    shares = np.concatenate([small, [0.5], 1 - small[::-1]])
    points, claims = [], []
    for name in _PAPERS:
        regions = effort.mean(partial(_rate_region, name, shares), 200)
        for snr_db, region in zip((20, 50), regions, strict=True):
            label = f"{name}, {snr_db} dB"
            points += [
                {"scheme": label, "first_rate": a, "second_rate": b} for a, b in region.tolist()
            ]
        low, high = regions[:, len(small), 0]
        published = "it expands" if name == "jpbd" else "it improves slightly"
        claims.append(
            Claim(f"{name} from 20 to 50 dB, each user", published, f"{low:.2f} to {high:.2f}")
        )
    return Reproduction(points, claims, "second_rate", axis="first_rate")


def _sum_rates(
    name: str, users: int, tx: int, block: int, redundancy: int, snrs: Array, seed: Any
) -> Array:
    made = designs(name, table_1_taps(seed, users, tx), block, snrs, redundancy)
    return np.array([d.rates(d.best_split(snr)).sum() for d, snr in zip(made, snrs, strict=True)])


@figure("viteri-fig-3")
def figure_3(effort: Effort) -> Reproduction:
    """Sum rate of 2 and 6 users, with the best power split: 8 antennas, blocks of 30."""
    snrs_db = (*_SNRS_DB, 60, 70, 80)
    points, claims = [], []
    for users, count in ((2, 100), (6, 20)):
        for name in SPACE_TIME:
            rates = effort.mean(partial(_sum_rates, name, users, 8, 30, 1, _linear(snrs_db)), count)
            label = f"{name}, {users} users"
            points += [
                {"scheme": label, "snr_db": x, "sum_rate": y}
                for x, y in zip(snrs_db, rates.tolist(), strict=True)
            ]
            if name in _PAPERS:
                slope = (rates[-1] - rates[-2]) / np.log2(10)
                published = 30 * users / 38 if name == "jpbd" else 0
                claims.append(Claim(f"Slope at 75 dB, {label}", f"{published:.2f}", f"{slope:.2f}"))
    return Reproduction(
        points,
        claims,
        note="With 6 users and no redundancy, JPBD leads only from about 50 dB.",
    )


def _bit_errors(name: str, tx: int, bits: int, snrs: Array, seed: Any) -> Array:
    """Of Gray-coded QAM, counted on 100 blocks of 100 symbols to one of two users."""
    made = designs(name, table_1_taps(seed, 2, tx), 100, snrs)[0]
    rng, levels = np.random.default_rng([*seed, 1]), 1 << bits // 2
    sent = rng.integers(levels, size=(2, 100, 100, 2))
    step = np.sqrt(1.5 / (levels**2 - 1))
    symbols = (2 * sent - levels + 1) @ [step, 1j * step]
    G = made.filters[0] / made.diagonals[0][:, None]
    heard = (
        G
        @ made.channel.of_user(0)
        @ sum(P @ s for P, s in zip(made.precoders, symbols, strict=True))
    )
    noise = G @ complex_normal(rng, made.channel.heard, 100)
    rates = []
    for snr in snrs:
        seen = (heard + noise / np.sqrt(snr / 2))[..., None].view(float) / step
        wrong = np.clip(np.rint((seen + levels - 1) / 2), 0, levels - 1).astype(int) ^ sent[0]
        rates.append(np.unpackbits((wrong ^ wrong >> 1).astype(np.uint8)).sum() / (bits * 10_000))
    return np.array(rates)


@figure("viteri-fig-4")
def figure_4(effort: Effort) -> Reproduction:
    """Uncoded bit error rate of two users: blocks of 100, 16-QAM unless named."""
    snrs_db = np.arange(15.0, 56, 2.5)
    cases = [(name, tx, 4) for name in _PAPERS for tx in (8, 16)] + [
        ("jpbd", 8, b) for b in (2, 6, 8)
    ]
    curves = {
        case: effort.mean(partial(_bit_errors, *case, _linear(snrs_db.tolist())), 25)
        for case in cases
    }
    points = [
        {
            "scheme": f"{name}, {tx} antennas" + (f", {1 << bits}-QAM" if bits != 4 else ""),
            "snr_db": x,
            "bit_error_rate": y,
        }
        for (name, tx, bits), curve in curves.items()
        for x, y in zip(snrs_db.tolist(), curve.tolist(), strict=True)
    ]
    few, many = (np.interp(2, -np.log10(curves["jpbd", tx, 4] + 1e-9), snrs_db) for tx in (8, 16))
    claims = [
        Claim("JPBD's gain from twice the antennas, at 1e-2", "about 6 dB", f"{few - many:.1f} dB")
    ]
    for name in _PAPERS[:3]:
        floors = " then ".join(f"{curves[name, tx, 4][-1]:.1e}" for tx in (8, 16))
        claims.append(Claim(f"{name}'s floor with 8 and 16 antennas", "it falls", floors))
    note = "(31) makes the gain of twice the antennas 3 dB, which the text then doubles."
    return Reproduction(points, claims, "bit_error_rate", note)


@figure("viteri-fig-5")
def figure_5(effort: Effort) -> Reproduction:
    """Sum rate against users at 50 dB: 16 antennas, blocks of 125."""
    curves = [("trbd", TAPS), ("ebd", 1), ("jpbd", 1), ("jpbd", 40)]
    cases = [
        (name, redundancy, users) for name, redundancy in curves for users in (2, 6, 10, 12, 14, 15)
    ]
    trials: list[Callable[[Any], Array]] = [
        partial(_sum_rates, name, users, 16, 125, redundancy, _linear([50]))
        for name, redundancy, users in cases
    ]
    rates = {
        case: float(mean[0]) for case, mean in zip(cases, effort.means(trials, 1), strict=True)
    }
    points = [
        {"scheme": f"{name}, redundancy {redundancy}", "users": users, "sum_rate": rate}
        for (name, redundancy, users), rate in rates.items()
    ]
    claims = [
        Claim(
            f"JPBD from 10 to 14 users, redundancy {n}",
            published,
            f"{rates['jpbd', n, 10]:.1f} to {rates['jpbd', n, 14]:.1f}",
        )
        for n, published in ((1, "it drops markedly"), (40, "it keeps growing"))
    ]
    return Reproduction(
        points, claims, note="The text gives neither the SNR nor the redundancies; these are ours."
    )
