# SPDX-License-Identifier: GPL-3.0-or-later
"""Viteri-Mera and Teixeira, Space-Time Block Diagonalization for Frequency-Selective MIMO
Broadcast Channels (2016). SNR here is the paper's: the energy of a whole block over the noise."""

from typing import Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding.space_time import BlockDesign
from ...precoding.space_time_schemes import SPACE_TIME
from ...precoding.toeplitz import BlockChannel
from .claims import Curves, Measure, Statement, further, lead, number, percent, positive, rise
from .recipe import Columns, Model, Recipe, Settings

TAPS = 9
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


def _rate_region(seed: Any, count: int, *, scheme: str, snr_db: float, share: Array) -> Columns:
    snr = 10 ** (snr_db / 10)
    made = designs(scheme, table_1_taps(seed, 2, 8), 30, np.array([snr]))[0]
    first, second = np.transpose([made.rates(snr * np.array([a, 1 - a])) for a in share])
    return {"first_rate": first, "second_rate": second}


def _sum_rates(
    seed: Any,
    count: int,
    *,
    scheme: str,
    users: int,
    snr_db: Any,
    tx: int = 8,
    block: int = 30,
    redundancy: int = 1,
) -> Columns:
    snrs = 10 ** (np.atleast_1d(snr_db) / 10)
    made = designs(scheme, table_1_taps(seed, users, tx), block, snrs, redundancy)
    pairs = zip(made, snrs, strict=True)
    return {"sum_rate": np.array([d.rates(d.best_split(snr)).sum() for d, snr in pairs])}


def _bit_errors(
    seed: Any, count: int, *, scheme: str, tx: int, block: int, snr_db: Array, bits: int | None
) -> Columns:
    """Of Gray-coded QAM, counted on 100 blocks to one of two users. Without `bits`, a symbol
    has the largest even number up to (26)'s share of log2(SNR)."""
    snrs = 10 ** (snr_db / 10)
    made = designs(scheme, table_1_taps(seed, 2, tx), block, snrs)[0]
    G = made.filters[0] / made.diagonals[0][:, None]
    through = [G @ made.channel.of_user(0) @ P for P in made.precoders]
    rng = np.random.default_rng([*seed, 1])
    draws, noise = rng.random((2, block, 100, 2)), G @ complex_normal(rng, made.channel.heard, 100)
    found = []
    for snr in snrs:
        half = bits // 2 if bits else int(block / made.channel.heard * np.log2(snr) / 2)
        levels = 1 << half
        sent, step = (draws * levels).astype(int), np.sqrt(1.5 / (levels**2 - 1))
        symbols = (2 * sent - levels + 1) @ [step, 1j * step]
        heard = through[0] @ symbols[0] + through[1] @ symbols[1] + noise / np.sqrt(snr / 2)
        seen = heard[..., None].view(float) / step
        wrong = np.clip(np.rint((seen + levels - 1) / 2), 0, levels - 1).astype(int) ^ sent[0]
        found.append(np.unpackbits((wrong ^ wrong >> 1).view(np.uint8)).sum() / (half * wrong.size))
    return {"bit_error_rate": np.array(found)}


def _gains(seed: Any, users: int, block: int, redundancy: int) -> Array:
    """The singular values that JPBD uses for the first user of 16 antennas."""
    return BlockChannel(table_1_taps(seed, users, 16), block + redundancy - 1).modes(0, block).gains


def _singular_values(seed: Any, count: int, *, place: Array, **sizes: int) -> Columns:
    gains = _gains(seed, **sizes)
    return {"singular_value": np.interp(place, np.linspace(0, 1, len(gains)), gains)}


def _coefficient(seed: Any, count: int, **sizes: int) -> Columns:
    """(19), with the block's length that it lacks."""
    gains = _gains(seed, **sizes)
    return {"coefficient_db": 10 * np.log10(len(gains) / (1 / gains).sum() ** 2)}


def _multiplexing(label: str) -> Measure:
    return lambda curves: rise(label, 70, 80)(curves) / float(np.log2(10))


def _diversity(label: str, start_db: float) -> Measure:
    def slope(curves: Curves) -> float:
        curve = curves[label]
        high = (curve.x >= start_db) & (curve.y > 0)
        return float(-np.polyfit(curve.x[high] / 10, np.log10(curve.y[high]), 1)[0])

    return slope


_EDGE = np.array([0, 1e-5, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3])
_CROWDED: Settings = {"block": 125, "users": (2, 6, 10, 12, 14, 15)}
_REDUNDANCIES = {f"jpbd, redundancy {n}": {"redundancy": n} for n in (1, 40)}
_BARE, _PADDED = _REDUNDANCIES
_OURS = "The text gives neither the SNR nor the redundancies; these are ours."

RECIPES = {
    "viteri-fig-2": Recipe(
        "Rate regions of two users at 20 and 50 dB: 8 antennas, blocks of 30.",
        Model(_rate_region, whole_axis=True),
        {"share": np.concatenate([_EDGE, [0.5], 1 - _EDGE[::-1]])},
        {f"{name}, {x} dB": {"scheme": name, "snr_db": x} for name in _PAPERS for x in (20, 50)},
        [
            Statement(
                f"{name}'s gain from 20 to 50 dB, each user",
                "it expands" if name == "jpbd" else "slight",
                lead(f"{name}, 50 dB", f"{name}, 20 dB", 0.5),
                (5, np.inf) if name == "jpbd" else (0, 2),
            )
            for name in _PAPERS[2:]
        ],
        "share",
        ["second_rate"],
        "first_rate",
        realisations=(200, 8),
    ),
    "viteri-fig-3": Recipe(
        "Sum rate of 2 and 6 users, with the best power split: 8 antennas, blocks of 30.",
        Model(_sum_rates, whole_axis=True),
        {"snr_db": range(0, 81, 10)},
        {f"{name}, {k} users": {"scheme": name, "users": k} for k in (2, 6) for name in SPACE_TIME},
        [
            number("jpbd's slope at 75 dB, 2 users", 1.58, 0.02, _multiplexing("jpbd, 2 users")),
            number("jpbd's slope at 75 dB, 6 users", 4.74, 0.02, _multiplexing("jpbd, 6 users")),
            number("trbd's slope, 2 users", 0, 0.02, _multiplexing("trbd, 2 users")),
            number("ebd's slope, 2 users", 0, 0.02, _multiplexing("ebd, 2 users")),
            number(
                "The slope of a scheme that only precodes: mmse-ebd",
                0,
                0.02,
                _multiplexing("mmse-ebd, 2 users"),
                cause="EBD's floor comes from its fixed norm and its centred window.",
            ),
        ],
        realisations=(40, 1),
        quick={"snr_db": (20, 70, 80)},
        note="With 6 users and no redundancy, JPBD leads only from about 50 dB.",
    ),
    "viteri-fig-4": Recipe(
        "Uncoded bit error rate of two users: blocks of 100, 16-QAM.",
        Model(_bit_errors, whole_axis=True),
        {"snr_db": np.arange(15, 56, 2.5), "block": 100, "bits": 4},
        {
            f"{name}, {tx} antennas": {"scheme": name, "tx": tx}
            for name in _PAPERS
            for tx in (8, 16)
        },
        [
            number(
                "jpbd's gain from twice the antennas, at 1e-2",
                6,
                1,
                further("jpbd, 8 antennas", "jpbd, 16 antennas", 1e-2),
                " dB",
                "Its own (31) gives 3 dB, which the text counts once for each of the two users.",
            ),
            number("trbd's diversity", 0, 0.05, _diversity("trbd, 8 antennas", 45)),
            number("ebd's diversity", 0, 0.05, _diversity("ebd, 8 antennas", 45)),
            Statement(
                "ebd's floor with 8 antennas over that with 16",
                "it falls",
                percent("ebd, 8 antennas", "ebd, 16 antennas", 55),
                (10, np.inf),
                "{:+.0f}%",
            ),
        ],
        values=["bit_error_rate"],
        realisations=(25, 1),
        quick={"block": 30},
        quick_decides=False,
    ),
    "viteri-fig-4b": Recipe(
        "JPBD's bit error rate with fixed and with growing constellations: blocks of 30.",
        Model(_bit_errors, whole_axis=True),
        {"snr_db": np.arange(10, 51, 2.5), "scheme": "jpbd", "tx": 8, "block": 30},
        {f"{1 << bits}-QAM": {"bits": bits} for bits in (2, 4, 6, 8)} | {"growing": {"bits": None}},
        [
            number(
                "The slope with growing constellations, by (29)",
                0.21,
                0.05,
                _diversity("growing", 10),
                cause="(27) presumes the error rate of a fading SINR. JPBD's hardly fades, "
                "so its errors fall ever faster.",
            ),
        ],
        values=["bit_error_rate"],
        realisations=(50, 2),
    ),
    "viteri-fig-5": Recipe(
        "Sum rate against users at 50 dB: 16 antennas, blocks of 125.",
        Model(_sum_rates),
        {**_CROWDED, "tx": 16, "snr_db": 50, "scheme": "jpbd"},
        {
            f"trbd, redundancy {TAPS}": {"scheme": "trbd"},
            "ebd, redundancy 1": {"scheme": "ebd"},
            **_REDUNDANCIES,
        },
        [
            positive("jpbd's fall from 10 to 14 users", "marked", rise(_BARE, 14, 10)),
            positive("Its rise with a redundancy of 40", "it keeps growing", rise(_PADDED, 10, 14)),
        ],
        "users",
        quick={"block": 30, "users": (2, 10, 14), "tx": 20},
        quick_decides=False,
        note=_OURS,
    ),
    "viteri-fig-5b": Recipe(
        "The singular values that JPBD inverts: 16 antennas, blocks of 125.",
        Model(_singular_values, whole_axis=True),
        {"place": np.linspace(0, 1, 63), "block": 125},
        {
            f"{users} users, redundancy {n}": {"users": users, "redundancy": n}
            for users in (2, 10, 15)
            for n in (1, 40)
        },
        [
            Statement(
                "The least of 15 users, without redundancy over with it",
                "it nears zero",
                lambda c: c["15 users, redundancy 1"].at(1) / c["15 users, redundancy 40"].at(1),
                (0, 0.1),
                "{:.1e}",
            )
        ],
        "place",
        ["singular_value"],
        realisations=(3, 1),
        quick={"block": 30},
        note=_OURS,
    ),
    "viteri-fig-5c": Recipe(
        "JPBD's SINR for unit energy over the noise: 16 antennas, blocks of 125.",
        Model(_coefficient),
        _CROWDED,
        _REDUNDANCIES,
        [
            Statement(
                f"What a redundancy of 40 gains {users} users",
                published,
                lead(_PADDED, _BARE, users),
                within,
                "{:.1f} dB",
            )
            for users, published, within in ((2, "little", (0, 2)), (14, "much", (10, np.inf)))
        ],
        "users",
        ["coefficient_db"],
        realisations=(3, 1),
        quick={"block": 30, "users": (2, 14)},
        quick_decides=False,
        note=_OURS,
    ),
}
