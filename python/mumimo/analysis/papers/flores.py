# SPDX-License-Identifier: GPL-3.0-or-later
"""Flores' thesis on rate splitting (2021), chapters 2 to 4."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .claims import (
    Curves,
    Statement,
    lead,
    least_step,
    margin,
    number,
    percent,
    positive,
    rise,
    value,
)
from .flores_models import ERGODIC, GROUPED, OPERATIONS, labelled
from .recipe import Recipe, Settings

SNRS_DB = (0, 5, 10, 15, 20, 25, 30)
SMALL = {"tx_antennas": 4, "users": 2}
_MISO = {"tx_antennas": 4, "users": 4}
_LARGE = {"tx_antennas": 12, "users": 6}
_COMBINERS = ("none", "min-max", "mrc", "mmse")
_JOINT = "A user's streams are rated together, by (2-70)."
_HALVED = "Chapter 4's variances are per real dimension: csi_error is twice the printed one."


def against_snr(
    title: str, setting: Settings, labels: Sequence[str], *statements: Statement, **more: Any
) -> Recipe:
    large = setting["tx_antennas"] > 4
    usual = {"realisations": (400, 20) if large else (2000, 200), "quick": {"snr_db": (10, 20, 30)}}
    setting = {"snr_db": SNRS_DB, **setting}
    return Recipe(title, ERGODIC, setting, labelled(*labels), statements, **usual | more)


def _against_error(
    title: str, setting: Settings, labels: Sequence[str], *statements: Statement, **more: Any
) -> Recipe:
    usual: dict[str, Any] = {"axis": "csi_error", "quick": {"csi_error": (0.1, 0.2)}}
    return against_snr(title, {"snr_db": 20, **setting}, labels, *statements, **usual | more)


def _combined(*bases: str, plain: bool = True) -> list[str]:
    split = [f"rs-{base}:combiner={combiner}" for base in bases for combiner in _COMBINERS]
    return [*bases, *split] if plain else split


def _highest(label: str, others: Sequence[str], x: float, where: str = "20 dB") -> Statement:
    return positive(f"{label}'s lead at {where}", "it is the highest", margin(label, others, x))


def _keeps_rising(label: str) -> Statement:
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

_ZF_TYPE, _MMSE_TYPE = _combined("zf", "bd"), _combined("mmse", "rbd")
_BEST = _MMSE_TYPE[-1]
_STILL = _LARGE | {"joint": True, "csi_error": 0.1}
_ERRORS = _STILL | {"csi_error": (0.02, 0.05, 0.1, 0.15, 0.2)}
_FALLING = _LARGE | {"joint": True, "csi_error": 0.94, "error_exponent": 0.4}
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
        _highest(_ZF_TYPE[-1], _ZF_TYPE, 20),
        note=_JOINT,
    ),
    "flores-fig-3.4": against_snr(
        "Common-stream combiners over MMSE and RBD: 12 antennas, 6 users of 2, error 0.1.",
        _STILL,
        _MMSE_TYPE,
        _highest(_BEST, _MMSE_TYPE, 20),
        note=_JOINT,
    ),
    "flores-fig-3.5": _against_error(
        "Combiners over ZF and BD against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _ERRORS,
        _ZF_TYPE,
        _highest(_ZF_TYPE[-1], _ZF_TYPE, 0.2, "an error of 0.2"),
        note=_JOINT,
    ),
    "flores-fig-3.6": _against_error(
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
        _keeps_rising(_ZF_TYPE[-1]),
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

# Tables 4.1 and 4.2, as terms (factor, power of n, power of K).
_THP_STEPS = [(1, 2, 0), (4, 2, 0), (4, 1, 0), (-8, 0, 0), (8, 2, 0), (4, 1, 0)]
_FACTORING = {"zf": (16 / 3, 3, 0), "mmse": (40 / 3, 3, 0)}
_COMMON_STREAM = [(8, 2, 0), (6, 1, 0)]
_COMBINING: dict[str, list[tuple[float, int, int]]] = {
    "min-max": [(8, 1, 0), (-2, 0, 1)],
    "mrc": [(8, 2, 0), (6, 1, 0), (6, 0, 1)],
    "mmse": [(4 / 3, 3, -2), (8, 2, -1), (8, 2, 0), (4, 1, 0), (-2, 0, 1)],
}
_COSTS = {f"{kind}-thp": {"terms": [first, *_THP_STEPS]} for kind, first in _FACTORING.items()} | {
    f"rs-{kind}-thp, {combiner}": {"terms": [first, *_THP_STEPS, *_COMMON_STREAM, *terms]}
    for kind, first in _FACTORING.items()
    for combiner, terms in _COMBINING.items()
}

_LOSSY = ["zf-dthp", "zf-dthp:power_loss=0.75", "zf-cthp:power_loss=0.75", "zf"]
_LOSSY_RS = [f"rs-{label}" for label in _LOSSY]
_ERRING = ":csi_error=0.1"
_SPARED = f"{_LOSSY_RS[2]}:precancelled=no"
_DPC = f"zf-dthp without the loss stands for the thesis' ZF-DPC. {_HALVED}"
_ZF_THP, _MMSE_THP = _combined("zf-cthp", "zf-dthp"), _combined("mmse-cthp", "mmse-dthp")
_MMSE_RS = ["rs-mmse", "rs-mmse-cthp", "rs-mmse-dthp"]
_MMSE_ALL = [*(label[3:] for label in _MMSE_RS), *_MMSE_RS]
_VARIED = _LARGE | {"csi_error": (0.04, 0.07, 0.1, 0.13, 0.16, 0.2)}
_TABLE_4_4 = {
    "zf": (9.88, 6.56, 3.90),
    "zf-cthp": (21.62, 15.43, 9.84),
    "zf-dthp": (28.21, 21.45, 14.78),
    "rs-zf": (14.22, 11.55, 9.30),
    "rs-zf-cthp": (25.16, 19.39, 14.18),
    "rs-zf-dthp": (30.60, 24.32, 18.06),
}
_TABLE_ERRORS = (0.1, 0.2, 0.4)
_BY_4_98 = "(4-98) spares the common stream the interference that is precancelled."
_PARTLY = f"{_BY_4_98} That explains about half."
_NO_GAIN = (
    "With no error, THP's 12 streams lose more than the common one gains. We found no reading that "
    "gives the thesis' gain, (4-98) included."
)


def _table_miss(label: str, cause: str = "") -> Statement:
    """100 channels, which the thesis draws, leave an entry uncertain by up to 0.9.
    Twice that counts as agreement."""
    printed = _TABLE_4_4[label.split(":")[0]]

    def miss(curves: Curves) -> float:
        return float(np.abs(curves[label].y - printed).max())

    shown = ", ".join(f"{each:.2f}" for each in printed)
    return Statement(f"{label}: the largest miss", shown, miss, (0, 1.8), cause=cause)


def _branches(base: str, title: str) -> Recipe:
    labels = [f"{rs}{base}:branches={count}" for rs in ("", "rs-") for count in (1, 2, 4)]
    return against_snr(
        f"Multi-branch {title}: 12 antennas, 6 users of 2.",
        _LARGE | {"csi_error": 0.12, "errors": 8},
        labels,
        _highest(labels[-1], labels, 20),
        realisations=(200, 20),
        quick={"snr_db": (20,)},
        quick_decides=False,
        note=_HALVED,
    )


_CHAPTER_4 = {
    "flores-fig-4.2": Recipe(
        "Operations of RS-THP, from Tables 4.1 to 4.3, for users of 2 antennas.",
        OPERATIONS,
        {"tx_antennas": range(4, 41, 4)},
        _COSTS,
        [
            Statement(
                f"Table 4.3's {label} at n = 12",
                f"{printed:,}",
                value(label, 12),
                (printed - 0.5, printed + 0.5),
                "{:,.0f}",
                "The table has 34n where its parts add up to 18n." * label.endswith("mmse"),
            )
            for label, printed in {
                "zf-thp": 11_176,
                "rs-zf-thp, min-max": 12_484,
                "rs-zf-thp, mrc": 13_660,
                "rs-zf-thp, mmse": 14_036,
            }.items()
        ],
        "tx_antennas",
        ["flops"],
        note="The counts are the thesis' own, not those of our code.",
    ),
    "flores-fig-4.3": against_snr(
        "Rate splitting over THP with perfect knowledge: 4 antennas, 4 users.",
        _MISO,
        _LOSSY_RS + _LOSSY,
        positive(
            "The least that an error of 0.1 adds to splitting's gain at 20 dB",
            "it is small without error",
            lambda c: min(
                lead(f"rs-{a}{_ERRING}", a + _ERRING, 20)(c) - lead(f"rs-{a}", a, 20)(c)
                for a in _LOSSY
            ),
        ),
        unplotted=labelled(*(label + _ERRING for label in _LOSSY_RS + _LOSSY)),
        note=_DPC,
    ),
    "flores-fig-4.4": against_snr(
        "Rate splitting over THP with a power loss of 0.75: 4 antennas, 4 users.",
        _MISO | {"csi_error": 0.1},
        _LOSSY_RS + _LOSSY,
        positive("The least step at 20 dB", "DPC, dTHP, cTHP, linear", least_step(_LOSSY_RS, 20)),
        note=_DPC,
    ),
    "flores-fig-4.5": _against_error(
        "Rate splitting over THP against channel error: 4 antennas, 4 users, 18 dB.",
        _MISO | {"snr_db": 18, "csi_error": (0.04, 0.08, 0.12, 0.16, 0.2)},
        _LOSSY_RS[1:] + _LOSSY[1:],
        number(
            "dTHP over cTHP at 0.2", 8, 2, percent(_LOSSY_RS[1], _LOSSY_RS[2], 0.2), "%", _BY_4_98
        ),
        number("The same by (4-98)", 8, 2, percent(_LOSSY_RS[1], _SPARED, 0.2), "%"),
        number("RS-dTHP over zf at 0.2", 70, 10, percent(_LOSSY_RS[1], "zf", 0.2), "%"),
        unplotted=labelled(_SPARED),
        realisations=(2000, 1000),
        quick={"csi_error": (0.04, 0.2)},
        note=f"The text gives no range; this is Figure 4.11's. {_HALVED}",
    ),
    "flores-fig-4.6": against_snr(
        "Rate splitting over THP with an error of 0.8 SNR^-0.6: 2 antennas, 2 users.",
        {"tx_antennas": 2, "users": 2, "csi_error": 1.6, "error_exponent": 0.6},
        _LOSSY_RS[1:] + _LOSSY[1:],
        positive(
            "The least that splitting adds to the rise from 20 to 30 dB",
            "a higher slope",
            lambda c: min(rise(f"rs-{a}", 20, 30)(c) - rise(a, 20, 30)(c) for a in _LOSSY[1:]),
        ),
        note=_HALVED,
    ),
    "flores-fig-4.7": against_snr(
        "Zero-forcing schemes with perfect knowledge: 12 antennas, 6 users of 2.",
        _LARGE,
        list(_TABLE_4_4),
        *(
            Statement(
                f"Splitting's gain over {base} at 20 dB",
                "1 or more",
                lead(f"rs-{base}", base, 20),
                (1, np.inf),
                cause=_NO_GAIN * (base != "zf"),
            )
            for base in ("zf", "zf-cthp", "zf-dthp")
        ),
    ),
    "flores-fig-4.8": against_snr(
        "Combiners over ZF-THP: 12 antennas, 6 users of 2.",
        _LARGE | {"csi_error": 0.1},
        _ZF_THP,
        positive(
            "Plain dTHP's lead over any cTHP at 20 dB",
            "dTHP is higher",
            margin("zf-dthp", _combined("zf-cthp"), 20),
        ),
        note=_HALVED,
    ),
    "flores-fig-4.9": against_snr(
        "Combiners over MMSE-THP: 12 antennas, 6 users of 2.",
        _LARGE | {"csi_error": 0.1},
        _MMSE_THP,
        _highest(_MMSE_THP[-1], _MMSE_THP, 20),
        positive("mmse-cthp less zf-cthp at 10 dB", "above 0", lead("mmse-cthp", "zf-cthp", 10)),
        unplotted=labelled("zf-cthp"),
        note=_HALVED,
    ),
    "flores-fig-4.10": against_snr(
        "The common rate of MMSE schemes under each combiner: 12 antennas, 6 users of 2.",
        _LARGE | {"csi_error": 0.1},
        _combined("mmse", "mmse-cthp", "mmse-dthp", plain=False),
        positive(
            "Linear beams' lead with no combiner at 20 dB",
            "linear is higher",
            margin("rs-mmse:combiner=none", [f"{a}:combiner=none" for a in _MMSE_RS], 20),
        ),
        values=["common_rate"],
        note=_HALVED,
    ),
    "flores-table-4.4": _against_error(
        "Zero-forcing schemes against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _LARGE | {"csi_error": _TABLE_ERRORS, "errors": 4},
        list(_TABLE_4_4),
        *(_table_miss(label, cause=_PARTLY * (label == "rs-zf-cthp")) for label in _TABLE_4_4),
        _table_miss("rs-zf-cthp:precancelled=no"),
        number("zf-cthp less zf at 0.1", 11, 1, lead("zf-cthp", "zf", 0.1)),
        unplotted=labelled("rs-zf-cthp:precancelled=no"),
        published={a: dict(zip(_TABLE_ERRORS, b, strict=True)) for a, b in _TABLE_4_4.items()},
        realisations=(1500, 20),
        quick={},
        quick_decides=False,
        note=_HALVED,
    ),
    "flores-fig-4.11": _against_error(
        "MMSE schemes against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _VARIED,
        _MMSE_ALL,
        _highest(_MMSE_RS[-1], _MMSE_ALL, 0.2, "an error of 0.2"),
        number(
            "RS-THP over rs-mmse, at most",
            30,
            5,
            percent(_MMSE_RS[-1], "rs-mmse"),
            "%",
            "The conclusion names no setting. The thesis' own Table 4.4 shows 115%.",
        ),
        note=_HALVED,
    ),
    "flores-fig-4.12": _against_error(
        "The common stream's share of the power in Figure 4.11.",
        _VARIED | {"shares": np.linspace(0, 0.9, 31)},
        _MMSE_RS,
        positive("rs-mmse's rise from 0.04 to 0.2", "it rises", rise("rs-mmse", 0.04, 0.2)),
        positive("Linear beams' lead at 0.2", "linear has more", margin("rs-mmse", _MMSE_RS, 0.2)),
        values=["common_share"],
        quick={"csi_error": (0.04, 0.2)},
        note=_HALVED,
    ),
    "flores-fig-4.13": against_snr(
        "MMSE schemes with an error of 0.95 SNR^-0.6: 12 antennas, 6 users of 2.",
        _LARGE | {"csi_error": 1.9, "error_exponent": 0.6},
        _MMSE_ALL,
        _keeps_rising("rs-mmse-dthp"),
        note=_HALVED,
    ),
    "flores-fig-4.14": _branches("zf-cthp", "ZF-cTHP"),
    "flores-fig-4.15": _branches("zf-dthp", "ZF-dTHP"),
    "flores-fig-4.16": _branches("mmse-cthp", "MMSE-cTHP"),
}

_TWO = ":groups=0,0,0,1,1,1"
_GROUPS = Recipe(
    "One common stream or two: 4 antennas, 6 users in two groups of like channels.",
    GROUPED,
    {"snr_db": SNRS_DB, "csi_error": 0.003, "alike": 0.95},
    labelled("rs-mmse", f"rs-mmse{_TWO}", "rs-wmmse", f"rs-wmmse{_TWO}"),
    [
        positive(f"Two less one at 20 dB, {name}", "future work", lead(name + _TWO, name, 20))
        for name in ("rs-mmse", "rs-wmmse")
    ],
    realisations=(100, 10),
    quick={"snr_db": (10, 20)},
    quick_decides=False,
    note="A group's channels have 95% of their power in common. The error is 0.003.",
)

RECIPES = _CHAPTER_2 | _CHAPTER_3 | _CHAPTER_4 | {"flores-groups": _GROUPS}
