# SPDX-License-Identifier: GPL-3.0-or-later
"""Flores' thesis on rate splitting (2021), chapters 2 and 3: linear schemes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .claims import (
    Statement,
    lead,
    margin,
    number,
    percent,
    positive,
    rise,
)
from .flores_models import ERGODIC, labelled
from .recipe import Recipe, Settings

SNRS_DB = (0, 5, 10, 15, 20, 25, 30)
SMALL = {"tx_antennas": 4, "users": 2}
MISO = {"tx_antennas": 4, "users": 4}
LARGE = {"tx_antennas": 12, "users": 6}
_COMBINERS = ("none", "min-max", "mrc", "mmse")
_JOINT = "A user's streams are rated together, by (2-70)."


def against_snr(
    title: str, setting: Settings, labels: Sequence[str], *statements: Statement, **more: Any
) -> Recipe:
    large = setting["tx_antennas"] > 4
    usual = {"realisations": (400, 20) if large else (2000, 200), "quick": {"snr_db": (10, 20, 30)}}
    setting = {"snr_db": SNRS_DB, **setting}
    return Recipe(title, ERGODIC, setting, labelled(*labels), statements, **usual | more)


def against_error(
    title: str, setting: Settings, labels: Sequence[str], *statements: Statement, **more: Any
) -> Recipe:
    usual: dict[str, Any] = {"axis": "csi_error", "quick": {"csi_error": (0.1, 0.2)}}
    return against_snr(title, {"snr_db": 20, **setting}, labels, *statements, **usual | more)


def combined(*bases: str, plain: bool = True) -> list[str]:
    split = [f"rs-{base}:combiner={combiner}" for base in bases for combiner in _COMBINERS]
    return [*bases, *split] if plain else split


def highest(label: str, others: Sequence[str], x: float, where: str = "20 dB") -> Statement:
    return positive(f"{label}'s lead at {where}", "it is the highest", margin(label, others, x))


def keeps_rising(label: str) -> Statement:
    what = f"{label}'s rise from 20 to 30 dB"
    return Statement(what, "no saturation", rise(label, 20, 30), (5, np.inf))


_CLASSIC = ["mf", "zf", "mmse", "bd", "rbd", "zf-cthp", "zf-dthp", "mmse-cthp", "mmse-dthp"]
_CAPTION = f"The sizes are the caption's; the text doubles them. {_JOINT}"
_CHAPTER_2 = {
    "flores-fig-2.3": against_snr(
        "Conventional precoders with perfect knowledge: 4 antennas, 2 users of 2.",
        SMALL | {"joint": True},
        _CLASSIC,
        positive(
            "THP's lead over linear beams at 20 dB",
            "THP is best",
            margin("mmse-dthp", _CLASSIC[:5], 20),
        ),
        Statement("mf's rise from 20 to 30 dB", "it saturates", rise("mf", 20, 30), (0, 3.3)),
        positive(
            "mmse's lead over zf, at 10 less at 30 dB",
            "it shrinks",
            lambda c: lead("mmse", "zf", 10)(c) - lead("mmse", "zf", 30)(c),
        ),
        positive(
            "rbd's lead over bd, at 10 less at 30 dB",
            "it shrinks",
            lambda c: lead("rbd", "bd", 10)(c) - lead("rbd", "bd", 30)(c),
        ),
        note=_CAPTION,
    ),
    "flores-fig-2.4": against_snr(
        "Conventional precoders: 4 antennas, 2 users of 2, error 0.05.",
        SMALL | {"joint": True, "csi_error": 0.05},
        _CLASSIC,
        *(
            Statement(
                f"{label}'s rise from 25 to 30 dB, of 6.6 without error",
                "saturation near 25 dB",
                rise(label, 25, 30),
                (0, 1),
                cause="Decoding jointly, a user sidesteps the stronger interferer for longer."
                * (label == "zf"),
            )
            for label in ("zf-dthp", "zf", "zf:joint=0")
        ),
        unplotted=labelled("zf:joint=0"),
        quick={"snr_db": (10, 25, 30)},
        note=_CAPTION,
    ),
}

_ZF_TYPE, _MMSE_TYPE = combined("zf", "bd"), combined("mmse", "rbd")
_BEST = _MMSE_TYPE[-1]
_STILL = LARGE | {"joint": True, "csi_error": 0.1}
_ERRORS = _STILL | {"csi_error": (0.02, 0.05, 0.1, 0.15, 0.2)}
_FALLING = LARGE | {"joint": True, "csi_error": 0.94, "error_exponent": 0.4}
_OPTIMISED = [f"{label}:allocation=max-rate" for label in _MMSE_TYPE[6:]]
_WORST = "It fits the worst user of each channel, where (3-21) takes the worst on average."
_UNBOUNDED = (
    "It fits only up to about 20 dB, with the worst user of each channel. The gain must "
    "grow, since at this exponent splitting adds 0.6 to 4.8 degrees of freedom."
)


def _over_rbd(label: str, given: float, x: float | None, cause: str = "") -> list[Statement]:
    """`cause` is that of a difference which the other reading leaves."""
    what = f"rs-rbd over rbd, {'at most' if x is None else f'at {x}'}"
    other = percent(f"{label}:worst=channel", "rbd", x)
    return [
        number(what, given, 2, percent(label, "rbd", x), "%", cause or _WORST),
        number("The same with the worst user of each channel", given, 2, other, "%", cause),
    ]


_CHAPTER_3 = {
    "flores-fig-3.3": against_snr(
        "Common-stream combiners over ZF and BD: 12 antennas, 6 users of 2, error 0.1.",
        _STILL,
        _ZF_TYPE,
        highest(_ZF_TYPE[-1], _ZF_TYPE, 20),
        note=_JOINT,
    ),
    "flores-fig-3.4": against_snr(
        "Common-stream combiners over MMSE and RBD: 12 antennas, 6 users of 2, error 0.1.",
        _STILL,
        _MMSE_TYPE,
        highest(_BEST, _MMSE_TYPE, 20),
        note=_JOINT,
    ),
    "flores-fig-3.5": against_error(
        "Combiners over ZF and BD against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _ERRORS,
        _ZF_TYPE,
        highest(_ZF_TYPE[-1], _ZF_TYPE, 0.2, "an error of 0.2"),
        note=_JOINT,
    ),
    "flores-fig-3.6": against_error(
        "Combiners over MMSE and RBD against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _ERRORS,
        _MMSE_TYPE,
        *_over_rbd(_BEST, 11, 0.2),
        unplotted=labelled(f"{_BEST}:worst=channel"),
        note=_JOINT,
    ),
    "flores-fig-3.7": against_snr(
        "Combiners over ZF and BD with an error of 0.94 SNR^-0.4: 12 antennas, 6 users of 2.",
        _FALLING,
        _ZF_TYPE,
        keeps_rising(_ZF_TYPE[-1]),
        note=_JOINT,
    ),
    "flores-fig-3.8": against_snr(
        "Combiners over MMSE and RBD with an error of 0.94 SNR^-0.4: 12 antennas, 6 users of 2.",
        _FALLING,
        _MMSE_TYPE,
        *_over_rbd(_BEST, 6, None, _UNBOUNDED),
        unplotted=labelled(f"{_BEST}:worst=channel"),
        note=_JOINT,
    ),
    "flores-fig-3.9": against_snr(
        "Figure 3.8's RBD with the power of every stream optimised.",
        _FALLING,
        ["rbd", *_OPTIMISED],
        *_over_rbd(_OPTIMISED[-1], 11, None, _UNBOUNDED),
        unplotted=labelled(f"{_OPTIMISED[-1]}:worst=channel"),
        realisations=(100, 5),
        note=f"A grid of 13 powers is beyond reach, so the private ones come by ascent. {_JOINT}",
    ),
}

RECIPES = _CHAPTER_2 | _CHAPTER_3
