# SPDX-License-Identifier: GPL-3.0-or-later
"""Uppal, Stankovic and Xiong, Code Design for MIMO Broadcast Channels (2009).

Every user gets 1 bit per real sample, and so needs an SINR of 3 with an ideal code.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...channels.models import complex_normal
from ...checks import Array
from ...precoding import design, rates
from ...precoding.dirty_paper import Balancer
from ...precoding.matrices import squared
from ...precoding.targets import Targets
from ..code_errors import TARGET_BER, downlink_error_rate, gaussian, least_gap
from .figure import Claim, Effort, Reproduction, figure

if TYPE_CHECKING:
    from ...dirty_paper import DirtyPaperCode

DEGRADED = np.array([[np.sqrt(0.1)], [1]], complex)
FIGURE_5 = np.array([[0.5**0.5, 0.75**0.5], [1, 0.5]]) * np.exp([[2.37j, 2.14j], [2.23j, 0.87j]])
_TTCM_DB, _NESTED_DB, _OURS_DB = 0.98, 1.53, 1.3
_OUTAGE = 0.01


def least_powers_db(H: Array) -> dict[str, Array]:
    """For channels [..., user, tx]: with ideal codes, and with the paper's."""
    users = np.arange(H.shape[-2])
    real = Targets.of(users, 3, _NESTED_DB, _TTCM_DB)
    powers = {
        "dpc, ideal codes": Balancer(H, Targets.of(users, 3, 0), False).least_power(),
        "dpc": Balancer(H, real, False).least_power(),
    }
    if H.shape[-2] <= H.shape[-1]:
        powers["zf-dpc"] = Balancer(H, real, True).least_power()
        powers["zf"] = squared(np.linalg.pinv(H)).sum(axis=-2) @ real.first
    return {name: 10 * np.log10(power) for name, power in powers.items()}


@cache
def _code(kind: str, rate: float = 1, seed: int = 0) -> "DirtyPaperCode":
    from ...dirty_paper import dirty_paper_code

    return dirty_paper_code(rate, 10_000, kind, seed)


def error_rate(H: Array, scheme: str, kind: str, power_db: float, seed: Any) -> Array:
    """The first user has TTCM, and the second a code of this kind."""
    gap_db = _NESTED_DB if kind == "nested-turbo" else _OURS_DB
    gaps: dict[str, Any] = {"gap_db": gap_db, "first_gap_db": _TTCM_DB}
    made = design(scheme, H[None], 10 ** (power_db / 10), **({} if scheme == "zf" else gaps))
    return np.array(downlink_error_rate(made, H[None], [_code("ttcm"), _code(kind, 1, 1)], seed))


def _error_curves(
    effort: Effort, H: Array, curves: dict[tuple[str, str], float]
) -> tuple[list[dict[str, Any]], list[float]]:
    """About each curve's expected power. Also the first power that meets the target."""
    steps = np.arange(-0.5, 0.25, 0.1).tolist()
    cases = [(*curve, round(at + step, 1)) for curve, at in curves.items() for step in steps]
    found = effort.means([partial(error_rate, H, *case) for case in cases], 12)
    points = [
        {"scheme": f"{scheme} with {kind}", "snr_db": power_db, "bit_error_rate": float(ber)}
        for (scheme, kind, power_db), ber in zip(cases, found, strict=True)
    ]
    powers = np.reshape([case[2] for case in cases], (len(curves), -1))
    met = np.reshape(found, powers.shape) <= TARGET_BER
    return points, np.where(
        met.any(axis=1), powers[range(len(met)), met.argmax(1)], np.nan
    ).tolist()


_COUNTED = "Errors are counted on the real codes: 40,000 bits in a realisation, in steps of 0.1 dB."


@figure("uppal-fig-4")
def figure_4(effort: Effort) -> Reproduction:
    """Bit error rate against power: one antenna, and two users 10 dB apart."""
    ideal, real = map(float, least_powers_db(DEGRADED).values())
    curves = {("dpc", "nested-turbo"): real, ("dpc", "tcq-ldpc"): real - 0.1}
    points, (nested, ours) = _error_curves(effort, DEGRADED, curves)
    claims = [
        Claim("Power with ideal codes", "16.21 dB", f"{ideal:.2f} dB"),
        Claim("Power that the paper's gaps imply", "17.65 dB", f"{real:.2f} dB"),
        Claim("Power for 1e-5, nested-turbo", "17.65 dB", f"{nested:.2f} dB"),
        Claim("Power for 1e-5, tcq-ldpc", "", f"{ours:.2f} dB"),
    ]
    return Reproduction(points, claims, "bit_error_rate", _COUNTED, "snr_db")


@figure("uppal-fig-4b")
def figure_4b(effort: Effort) -> Reproduction:
    """The capacity region of Figure 4's channel at 17.65 dB, beside time sharing."""
    H, power = DEGRADED[None], 10**1.765
    edge = np.array(
        [
            rates(design("dpc", H, power, target_sinr=(ratio, 1)), H).private_rate
            for ratio in np.geomspace(1e-4, 1e4, 41)
        ]
    )
    most = edge.max(axis=0)
    curves = {"dpc": edge, "time sharing": np.diag(most), "the real codes": np.array([[2.0, 2]])}
    points = [
        {"scheme": name, "first_rate": a, "second_rate": b}
        for name, curve in curves.items()
        for a, b in curve.tolist()
    ]
    claim = Claim("Time that sharing would need", "over 100%", f"{(2 / most).sum():.0%}")
    note = "Rates are for a complex sample, and so twice the paper's."
    return Reproduction(points, [claim], "second_rate", note, "first_rate")


@figure("uppal-fig-5")
def figure_5(effort: Effort) -> Reproduction:
    """Bit error rate against power: two antennas, and two users on a fixed channel."""
    ideal, *real = map(float, least_powers_db(FIGURE_5).values())
    names = [("dpc", "nested-turbo"), ("zf-dpc", "nested-turbo"), ("zf", "ttcm")]
    curves = dict(zip(names, real, strict=True)) | {("dpc", "tcq-ldpc"): real[0] - 0.1}
    points, found = _error_curves(effort, FIGURE_5, curves)
    whats = ("Loss of the real codes", "ZF-DPC loses more", "ZF beamforming more again")
    claims = [
        Claim(what, f"{published} dB", f"{implied:.2f} dB by the gaps, {counted:.2f} counted")
        for what, published, implied, counted in zip(
            whats,
            (1.48, 0.88, 1.18),
            np.diff([ideal, *real]),
            np.diff([ideal, *found[:3]]),
            strict=True,
        )
    ]
    claims.append(Claim("Loss with tcq-ldpc", "", f"{found[3] - ideal:.2f} dB counted"))
    return Reproduction(points, claims, "bit_error_rate", _COUNTED, "snr_db")


def _sum_rate_powers_db(H: Array, upper_db: Array, lowest_db: float) -> Array:
    """At which the sum capacity is as much as all users ask. Only channels that may need more
    than `lowest_db` are solved, since the rest decide no outage worth plotting."""
    hard = upper_db > lowest_db
    powers_db = upper_db.copy()
    for _ in range(4):  # Newton's method, with the slope taken across 0.1 dB
        scaled = H[hard, None] * 10 ** (powers_db[hard] / 20)[:, None, None, None]
        made = design("sum-capacity", scaled, tolerance=1e-4)
        here, above = (rates(made, scaled, noise).sum_rate for noise in (1, 10**-0.01))
        powers_db[hard] -= 0.1 * (here - 2 * H.shape[-2]) / (above - here)
    return powers_db


def _outage(
    effort: Effort, cases: dict[tuple[int, int], tuple[float, ...]]
) -> tuple[list[dict[str, Any]], list[Claim]]:
    whats = ("fixed rates", "real codes", "ZF-DPC", "ZF beamforming")
    points, claims = [], []
    for (users, tx), published in cases.items():
        rng = np.random.default_rng([effort.seed, users, tx])
        H = complex_normal(rng, effort.count(100_000 if users < 4 else 40_000), users, tx)
        powers = least_powers_db(H)
        ideal = powers["dpc, ideal codes"]
        lowest_db = np.floor(np.quantile(ideal, 0.8))
        powers = {"sum capacity": _sum_rate_powers_db(H, ideal, lowest_db)} | powers
        size = f"{users} users, {tx} antennas"
        points += [
            {"scheme": f"{name}, {size}", "snr_db": x, "outage": float((each > x).mean())}
            for name, each in powers.items()
            for x in np.arange(lowest_db, 40).tolist()
        ]
        losses = np.diff([np.quantile(each, 1 - _OUTAGE) for each in powers.values()])
        claims += [
            Claim(f"{size}: further loss of {what}", f"{text:.2f} dB", f"{loss:.2f} dB")
            for what, text, loss in zip(whats, published, losses, strict=False)
        ]
    return points, claims


_FADING = "Losses are at 1% outage, with the paper's code gaps."


@figure("uppal-fig-6")
def figure_6(effort: Effort) -> Reproduction:
    """Outage against power in Rayleigh fading: 2 and 3 users on 2 antennas."""
    cases = {(2, 2): (2.3, 1.4, 6.5, 5.5), (3, 2): (2.38, 1.64)}
    return Reproduction(*_outage(effort, cases), "outage", _FADING)


@figure("uppal-fig-7")
def figure_7(effort: Effort) -> Reproduction:
    """Outage against power in Rayleigh fading: 4 users on 2 and 4 antennas."""
    cases = {(4, 2): (2.25, 1.99), (4, 4): (0.92, 1.62, 7.2, 11.5)}
    return Reproduction(*_outage(effort, cases), "outage", _FADING)


def _gap(kind: str, rate: float, bits: int, seed: int) -> Array:
    count = least_gap(_code(kind, rate), bits, gaussian(20), seed)
    return np.array([count.gap_db, count.errors / count.bits, count.power])


@figure("uppal-gaps")
def gaps(effort: Effort) -> Reproduction:
    """Each code's gap to capacity at a bit error rate of 1e-5, with 10,000 samples."""
    from ...dirty_paper import KINDS

    bits = 10_000 * effort.count(100)
    cases = [(kind, rate) for kind in KINDS for rate in (0.5, 1.0, 2.0)]
    work: list[Callable[[], Array]] = [partial(_gap, *case, bits, effort.seed) for case in cases]
    published = {"ttcm": _TTCM_DB, "nested-turbo": _NESTED_DB, "tcq-ttcm": 2.07}
    points: list[dict[str, Any]] = [
        {"scheme": kind, "code_rate": rate}
        | dict(zip(("gap_db", "bit_error_rate", "power"), found.tolist(), strict=True))
        | ({"published": published[kind]} if rate == 1 and kind in published else {})
        for (kind, rate), found in zip(cases, effort.run(work), strict=True)
    ]
    note = f"Over {bits:,} bits each, with interference 20 dB above the signal."
    best = min(p["gap_db"] for p in points if p["code_rate"] == 1 and p["scheme"] != "ttcm")
    claim = Claim("The gap under interference, at rate 1", f"{_NESTED_DB} dB", f"{best:.2f} dB")
    return Reproduction(points, [claim], "gap_db", note)
