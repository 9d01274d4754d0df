# SPDX-License-Identifier: GPL-3.0-or-later
"""Flores' thesis on rate splitting (2021), chapter 4: THP, and the groups that it leaves open."""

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
from .flores import (
    LARGE,
    MISO,
    SNRS_DB,
    against_error,
    against_snr,
    combined,
    highest,
    keeps_rising,
)
from .flores_models import GROUPED, OPERATIONS, labelled
from .recipe import Recipe

_HALVED = "Chapter 4's variances are per real dimension: csi_error is twice the printed one."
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
_ZF_THP, _MMSE_THP = combined("zf-cthp", "zf-dthp"), combined("mmse-cthp", "mmse-dthp")
_MMSE_RS = ["rs-mmse", "rs-mmse-cthp", "rs-mmse-dthp"]
_MMSE_ALL = [*(label[3:] for label in _MMSE_RS), *_MMSE_RS]
_VARIED = LARGE | {"csi_error": (0.04, 0.07, 0.1, 0.13, 0.16, 0.2)}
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
        LARGE | {"csi_error": 0.12, "errors": 8},
        labels,
        highest(labels[-1], labels, 20),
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
        MISO,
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
        MISO | {"csi_error": 0.1},
        _LOSSY_RS + _LOSSY,
        positive("The least step at 20 dB", "DPC, dTHP, cTHP, linear", least_step(_LOSSY_RS, 20)),
        note=_DPC,
    ),
    "flores-fig-4.5": against_error(
        "Rate splitting over THP against channel error: 4 antennas, 4 users, 18 dB.",
        MISO | {"snr_db": 18, "csi_error": (0.04, 0.08, 0.12, 0.16, 0.2)},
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
        LARGE,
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
        LARGE | {"csi_error": 0.1},
        _ZF_THP,
        positive(
            "Plain dTHP's lead over any cTHP at 20 dB",
            "dTHP is higher",
            margin("zf-dthp", combined("zf-cthp"), 20),
        ),
        note=_HALVED,
    ),
    "flores-fig-4.9": against_snr(
        "Combiners over MMSE-THP: 12 antennas, 6 users of 2.",
        LARGE | {"csi_error": 0.1},
        _MMSE_THP,
        highest(_MMSE_THP[-1], _MMSE_THP, 20),
        positive("mmse-cthp less zf-cthp at 10 dB", "above 0", lead("mmse-cthp", "zf-cthp", 10)),
        unplotted=labelled("zf-cthp"),
        note=_HALVED,
    ),
    "flores-fig-4.10": against_snr(
        "The common rate of MMSE schemes under each combiner: 12 antennas, 6 users of 2.",
        LARGE | {"csi_error": 0.1},
        combined("mmse", "mmse-cthp", "mmse-dthp", plain=False),
        positive(
            "Linear beams' lead with no combiner at 20 dB",
            "linear is higher",
            margin("rs-mmse:combiner=none", [f"{a}:combiner=none" for a in _MMSE_RS], 20),
        ),
        values=["common_rate"],
        note=_HALVED,
    ),
    "flores-table-4.4": against_error(
        "Zero-forcing schemes against channel error: 12 antennas, 6 users of 2, 20 dB.",
        LARGE | {"csi_error": _TABLE_ERRORS, "errors": 4},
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
    "flores-fig-4.11": against_error(
        "MMSE schemes against channel error: 12 antennas, 6 users of 2, 20 dB.",
        _VARIED,
        _MMSE_ALL,
        highest(_MMSE_RS[-1], _MMSE_ALL, 0.2, "an error of 0.2"),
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
    "flores-fig-4.12": against_error(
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
        LARGE | {"csi_error": 1.9, "error_exponent": 0.6},
        _MMSE_ALL,
        keeps_rising("rs-mmse-dthp"),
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

RECIPES = _CHAPTER_4 | {"flores-groups": _GROUPS}
