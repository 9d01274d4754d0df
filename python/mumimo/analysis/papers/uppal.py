# SPDX-License-Identifier: GPL-3.0-or-later
"""Uppal, Stankovic and Xiong, Code Design for MIMO Broadcast Channels (2009).

Every user gets 1 bit per real sample, and so needs an SINR of 3 with an ideal code.
"""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import design, rates
from ...precoding.dirty_paper import Balancer
from ...precoding.matrices import squared
from ...precoding.targets import Targets
from ..code_errors import TARGET_BER, downlink_error_rate, gaussian, least_gap
from .claims import Measure, Statement, further, number, value
from .recipe import Columns, Model, Recipe, Settings

if TYPE_CHECKING:
    from ...dirty_paper import DirtyPaperCode

DEGRADED = np.array([[np.sqrt(0.1)], [1]], complex)
FIGURE_5 = np.array([[0.5**0.5, 0.75**0.5], [1, 0.5]]) * np.exp([[2.37j, 2.14j], [2.23j, 0.87j]])
_TTCM_DB, _NESTED_DB, _OURS_DB = 0.98, 1.53, 1.3
_OUTAGE = 0.01
_GAPS_DB = {"ideal": (0, 0), "real": (_NESTED_DB, _TTCM_DB)}


def least_power_db(H: Array, scheme: str, codes: str) -> Array:
    """For channels [..., user, tx]. With "real" codes the user encoded first has TTCM's smaller
    gap. With "fixed" ones user 1 keeps that gap wherever it is encoded, which no link can do."""
    users = np.arange(H.shape[-2])
    if codes == "fixed":
        targets = Targets.of(users, 3, np.where(users, _NESTED_DB, _TTCM_DB))
    else:
        targets = Targets.of(users, 3, *_GAPS_DB[codes])
    if scheme == "zf":
        return 10 * np.log10(squared(np.linalg.pinv(H)).sum(axis=-2) @ targets.first)
    return 10 * np.log10(Balancer(H, targets, scheme == "zf-dpc").least_power())


@cache
def _code(kind: str, rate: float = 1, seed: int = 0, length: int = 10_000) -> "DirtyPaperCode":
    from ...dirty_paper import dirty_paper_code

    return dirty_paper_code(rate, length, kind, seed)


def error_rate(H: Array, scheme: str, kind: str, power_db: float, seed: Any) -> Array:
    """The first user has TTCM, and the second a code of this kind."""
    gap_db = _NESTED_DB if kind == "nested-turbo" else _OURS_DB
    gaps: dict[str, Any] = {"gap_db": gap_db, "first_gap_db": _TTCM_DB}
    made = design(scheme, H[None], 10 ** (power_db / 10), **({} if scheme == "zf" else gaps))
    return np.array(downlink_error_rate(made, H[None], [_code("ttcm"), _code(kind, 1, 1)], seed))


def _errors(seed: Any, count: int, *, H: Array, scheme: str, kind: str, snr_db: float) -> Columns:
    return {"bit_error_rate": error_rate(H, scheme, kind, snr_db, seed)}


def _region(seed: Any, count: int, *, kind: str, share: Array) -> Columns:
    H, power = DEGRADED[None], 10**1.765
    if kind == "dpc":
        ratios = 10 ** (8 * share - 4)
        made = (design("dpc", H, power, target_sinr=(ratio, 1)) for ratio in ratios)
        first, second = np.transpose([rates(each, H).private_rate for each in made])
    elif kind == "time sharing":
        first, second = np.log2(1 + power * squared(DEGRADED)) * [share, 1 - share]
    else:
        first = second = 2
    return {"first_rate": first, "second_rate": second}


def _sum_rate_powers_db(H: Array, lowest_db: float) -> Array:
    """At which the sum capacity is as much as all users ask. For a channel that surely needs
    less than `lowest_db`, it is only a bound."""
    powers_db = least_power_db(H, "dpc", "ideal")
    hard = powers_db > lowest_db
    for _ in range(4 * hard.any()):  # Newton's method, with the slope taken across 0.1 dB
        scaled = H[hard, None] * 10 ** (powers_db[hard] / 20)[:, None, None, None]
        made = design("sum-capacity", scaled, tolerance=1e-4)
        here, above = (rates(made, scaled, noise).sum_rate for noise in (1, 10**-0.01))
        powers_db[hard] -= 0.1 * (here - 2 * H.shape[-2]) / (above - here)
    return powers_db


def _outage(
    seed: Any, count: int, *, users: int, tx: int, scheme: str, codes: str, snr_db: Array
) -> Columns:
    H = complex_normal(np.random.default_rng([*seed, users, tx]), count, users, tx)
    if scheme == "sum-capacity":
        needed_db = _sum_rate_powers_db(H, snr_db[0])
    else:
        needed_db = least_power_db(H, scheme, codes)
    return {"outage": (needed_db[:, None] > snr_db).mean(axis=0)}


def _gap(seed: Any, count: int, *, kind: str, code_rate: float, length: int = 10_000) -> Columns:
    found = least_gap(_code(kind, code_rate, 0, length), 10_000 * count, gaussian(20), seed)
    return {
        "gap_db": found.gap_db,
        "bit_error_rate": found.errors / found.bits,
        "power": found.power,
    }


def _error_figure(
    title: str, H: Array, curves: dict[tuple[str, str], float], *statements: Statement
) -> Recipe:
    """`curves` give each scheme and code the power about which its errors cease."""
    return Recipe(
        title,
        Model(_errors),
        {"H": H},
        {
            f"{scheme} with {kind}": {
                "scheme": scheme,
                "kind": kind,
                "snr_db": np.round(power_db + np.arange(-0.5, 0.25, 0.1), 1),
            }
            for (scheme, kind), power_db in curves.items()
        },
        statements,
        values=["bit_error_rate"],
        realisations=(12, 1),
        quick_decides=False,
        note="Errors are counted on the real codes: 40,000 bits in a realisation.",
    )


def _counted(label: str) -> Measure:
    return lambda curves: curves[label].falls_to(TARGET_BER)


def _no_worse(what: str, given_db: float, measure: Measure, cause: str = "") -> Statement:
    """A code that needs less power bears the paper out too."""
    return Statement(what, f"{given_db} dB", measure, (0, given_db + 0.1), "{:.2f} dB", cause)


_OUTAGE_CURVES = {
    "sum capacity": ("sum-capacity", "ideal"),
    "dpc, ideal codes": ("dpc", "ideal"),
    "dpc": ("dpc", "fixed"),
    "zf-dpc": ("zf-dpc", "real"),
    "zf": ("zf", "real"),
    "dpc, gap to the first encoded": ("dpc", "real"),
    "zf-dpc, ideal codes": ("zf-dpc", "ideal"),
    "zf, ideal codes": ("zf", "ideal"),
}
_LOWEST_DB = {(2, 2): 11, (3, 2): 13, (3, 3): 9, (4, 2): 15, (4, 3): 12, (4, 4): 8}
"""Where each case's axis starts, by users and antennas."""


def _size(users: int, tx: int) -> str:
    return f"{users} users, {tx} antennas"


def _outage_curves(*sizes: tuple[int, int]) -> dict[str, Settings]:
    return {
        f"{name}, {_size(users, tx)}": {
            "users": users,
            "tx": tx,
            "scheme": scheme,
            "codes": codes,
            "snr_db": np.arange(_LOWEST_DB[users, tx], 40.0),
        }
        for users, tx in sizes
        for name, (scheme, codes) in _OUTAGE_CURVES.items()
        if users <= tx or not scheme.startswith("zf")
    }


def _loss(
    size: tuple[int, int], worse: str, better: str, published: float, cause: str = ""
) -> Statement:
    """The zero-forcing curves are shallow, and so cross 1% less surely."""
    measure = further(f"{worse}, {_size(*size)}", f"{better}, {_size(*size)}", _OUTAGE)
    what = f"{size[0]} users on {size[1]} antennas: {worse} against {better}"
    return number(what, published, 0.5 if "zf" in worse else 0.12, measure, " dB", cause)


def _dpc_losses(size: tuple[int, int], fixed_rates: float, coding: float) -> list[Statement]:
    return [
        _loss(size, "dpc, ideal codes", "sum capacity", fixed_rates),
        _loss(size, "dpc", "dpc, ideal codes", coding),
    ]


def _outage_figure(
    title: str, shown: list[tuple[int, int]], told: tuple[int, int], *statements: Statement
) -> Recipe:
    return Recipe(
        f"Outage against power in Rayleigh fading: {title}.",
        Model(_outage, batch=5000, whole_axis=True),
        {},
        _outage_curves(*shown),
        statements,
        values=["outage"],
        unplotted=_outage_curves(told),
        realisations=(100_000 if told[0] < 4 else 40_000, 200),
        quick_decides=False,
        note="Losses are at 1% outage. dpc leaves TTCM's gap with user 1 wherever it is encoded.",
    )


_NESTED, _LDPC = "dpc with nested-turbo", "dpc with tcq-ldpc"
_FIRST = (
    "The paper's losses fit a gap that stays with user 1. A link gives it to the first encoded."
)
_IDEAL_ZF = "The paper's zero-forcing curves fit ideal codes here."
_QUOTED = (
    "The paper quotes this gap from other work. Our tcq-ttcm is built of nested-turbo's parts."
)
_PUBLISHED_GAPS = {"ttcm": _TTCM_DB, "nested-turbo": _NESTED_DB, "tcq-ttcm": 2.07}

RECIPES = {
    "uppal-fig-4": _error_figure(
        "Bit error rate against power: one antenna, and two users 10 dB apart.",
        DEGRADED,
        {("dpc", "nested-turbo"): 17.6, ("dpc", "tcq-ldpc"): 17.3},
        number(
            "Power with ideal codes",
            16.21,
            0.05,
            lambda _: float(least_power_db(DEGRADED, "dpc", "ideal")),
            " dB",
        ),
        _no_worse("Power for 1e-5, counted", 17.65, _counted(_NESTED)),
        _no_worse("The same with our tcq-ldpc", 17.65, _counted(_LDPC)),
    ),
    "uppal-fig-4b": Recipe(
        "The capacity region of Figure 4's channel at 17.65 dB, beside time sharing.",
        Model(_region, batch=10**7, whole_axis=True),
        {"share": np.linspace(0, 1, 41)},
        {
            "dpc": {"kind": "dpc"},
            "time sharing": {"kind": "time sharing"},
            "the real codes": {"kind": "codes", "share": [0.5]},
        },
        [
            Statement(
                "Time that sharing would need",
                "over 100%",
                lambda c: 2 / c["time sharing"].at(1, "first_rate") + 2 / c["time sharing"].at(0),
                (1, np.inf),
                "{:.0%}",
            )
        ],
        "share",
        ["second_rate"],
        "first_rate",
        note="Rates are for a complex sample, and so twice the paper's.",
    ),
    "uppal-fig-5": _error_figure(
        "Bit error rate against power: two antennas, and two users on a fixed channel.",
        FIGURE_5,
        {
            ("dpc", "nested-turbo"): 9.8,
            ("zf-dpc", "nested-turbo"): 10.7,
            ("zf", "ttcm"): 11.9,
            ("dpc", "tcq-ldpc"): 9.5,
        },
        _no_worse(
            "Loss of the real codes, counted",
            1.48,
            lambda c: _counted(_NESTED)(c) - float(least_power_db(FIGURE_5, "dpc", "ideal")),
        ),
        number(
            "ZF-DPC loses more",
            0.88,
            0.15,
            further("zf-dpc with nested-turbo", _NESTED, TARGET_BER),
            " dB",
        ),
        number(
            "ZF beamforming more again",
            1.18,
            0.15,
            further("zf with ttcm", "zf-dpc with nested-turbo", TARGET_BER),
            " dB",
        ),
    ),
    "uppal-fig-6": _outage_figure(
        "2 and 3 users on 2 antennas",
        [(2, 2), (3, 2)],
        (3, 3),
        *_dpc_losses((2, 2), 2.3, 1.4),
        _loss((2, 2), "dpc, gap to the first encoded", "dpc, ideal codes", 1.4, _FIRST),
        _loss((2, 2), "zf-dpc", "dpc", 6.5),
        _loss((2, 2), "zf", "zf-dpc", 5.5),
        *_dpc_losses((3, 2), 2.38, 1.64),
        *_dpc_losses((3, 3), 1.48, 1.58),
        _loss((3, 3), "zf-dpc, ideal codes", "dpc", 6.5),
        _loss((3, 3), "zf, ideal codes", "dpc", 15.5),
    ),
    "uppal-fig-7": _outage_figure(
        "4 users on 2 and 4 antennas",
        [(4, 2), (4, 4)],
        (4, 3),
        *_dpc_losses((4, 2), 2.25, 1.99),
        *_dpc_losses((4, 3), 1.28, 1.69),
        *_dpc_losses((4, 4), 0.92, 1.62),
        _loss((4, 4), "zf-dpc", "dpc", 7.2, _IDEAL_ZF),
        _loss((4, 4), "zf-dpc, ideal codes", "dpc", 7.2),
        _loss((4, 4), "zf, ideal codes", "zf-dpc, ideal codes", 11.5),
    ),
    "uppal-gaps": Recipe(
        "Each code's gap to capacity at a bit error rate of 1e-5, with 10,000 samples or more.",
        Model(_gap, batch=10**7),
        {"code_rate": (0.5, 1.0, 2.0)},
        {
            kind: {"kind": kind}
            for kind in ("tcq-ldpc", "tcq-irregular", "modulo-ldpc", *_PUBLISHED_GAPS)
        }
        | {"tcq-irregular, 100,000 samples": {"kind": "tcq-irregular", "length": 100_000}},
        [
            _no_worse(f"{kind} at 1 bit", gap_db, value(kind, 1), _QUOTED * (kind == "tcq-ttcm"))
            for kind, gap_db in _PUBLISHED_GAPS.items()
        ],
        "code_rate",
        ["gap_db"],
        published={kind: {1: gap_db} for kind, gap_db in _PUBLISHED_GAPS.items()},
        realisations=(100, 1),
        quick={"code_rate": (1.0,)},
        quick_decides=False,
        note="A realisation is 10,000 bits. The interference is 20 dB above the signal.",
    ),
}
