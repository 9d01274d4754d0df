# SPDX-License-Identifier: GPL-3.0-or-later
"""Flores' thesis on rate splitting (2021), chapter 5: adaptive power allocation.

The thesis does not say how its beams are scaled, and APA's result depends on that. `design()` gives
them unit norm. Curves with "beams=unscaled" keep the norms that chapter 2's formulas give.
"""

from math import comb

import numpy as np

from .claims import Curves, Measure, Statement, lead, margin, percent, positive
from .flores import SMALL, against_snr
from .flores_models import LEARNING, OBJECTIVE, OPERATIONS, labelled
from .recipe import Recipe, Settings

_LINEAR = labelled("mf", "zf", "mmse")
_UNCERTAIN = SMALL | {"csi_error": 0.1, "errors": 20}
_UNSCALED = ":beams=unscaled"
_SCALING = 'With "beams=unscaled" the beams keep their own norms; else they have unit norm.'


def _objective(title: str, curves: dict[str, Settings]) -> Recipe:
    def bend(curves: Curves) -> float:
        return min(float(np.diff(curve.y, 2).min()) for curve in curves.values()) / 0.05**2

    return Recipe(
        f"The mean square error (5-6) of {title}, without the noise.",
        OBJECTIVE,
        {"amplitude": np.linspace(0, 1, 21), "rest": (1,)},
        curves,
        [positive("The least second derivative", "it is convex", bend)],
        "amplitude",
        ["objective"],
        realisations=(1000, 100),
    )


def _settled(label: str) -> Statement:
    def gone(curves: Curves) -> float:
        return float(1 - 10 ** ((curves[label].at(30) - curves[label].at(1)) / 10))

    cause = "With steps of 0.01, weak beams need longer. The thesis' grid of 0.005 hides the tail."
    what = f"{label}'s deviation gone after 30 steps"
    return Statement(what, "steady by then", gone, (0.9, 1), "{:.0%}", cause * (label == "zf"))


def _search_leads(base: str, measure: Measure) -> Statement:
    what = "The search's lead over APA at 20 dB"
    if base == "zf":
        return positive(what, "the search is best", measure)
    cause = "A slip in the text: nothing beats a search by more than its grid."
    return Statement(what, "APA is better", measure, (-np.inf, 0), cause=cause)


def _allocations(base: str) -> Recipe:
    def of(kind: str) -> str:
        return f"{base}:allocation={kind}"

    kinds = ["exhaustive", "max-rate", "robust-apa", "apa", "closed-form", "uniform", "random"]
    unscaled = [of("robust-apa") + _UNSCALED, of("apa") + _UNSCALED, base]
    return against_snr(
        f"Power allocations over {base.upper()}: 4 antennas, 2 users of 2, error 0.1.",
        _UNCERTAIN,
        [*map(of, kinds), *unscaled],
        _search_leads(base, margin(of("exhaustive"), map(of, kinds[2:]), 20)),
        positive("APA less uniform", "a significant gain", lead(of("apa"), of("uniform"), 20)),
        positive("APA less random", "a significant gain", lead(of("apa"), of("random"), 20)),
        positive(
            "Robust APA less APA",
            "above 0",
            lead(of("robust-apa"), of("apa"), 20),
            "On beams of one norm, error costs every stream the same, and the budget undoes it.",
        ),
        positive("The same on unscaled beams", "above 0", lead(unscaled[0], unscaled[1], 20)),
        realisations=(100, 10),
        quick={"snr_db": (20,)},
        quick_decides=False,
        note=_SCALING,
    )


def _split_allocations(base: str, others: tuple[str, ...] = ()) -> Recipe:
    kinds = ["uniform", "random", "robust-apa", "apa", f"robust-apa{_UNSCALED}", f"apa{_UNSCALED}"]
    labels = [f"rs-{name}:allocation={kind}" for name in (base, *others) for kind in kinds]
    search, adaptive = labels[0], labels[4]
    return against_snr(
        f"Power allocations over RS-{base.upper()}: 4 antennas, 2 users of 2, error 0.1.",
        _UNCERTAIN,
        [*labels, *(f"{name}:allocation=uniform" for name in (base, *others)), base],
        positive("The search's lead at 20 dB", "it is best", margin(search, labels[2:6], 20)),
        Statement(
            "The search over robust RS-APA on unscaled beams",
            "not very far",
            percent(search, adaptive, 20),
            (-10, 10),
            "{:.0f}%",
            "The error (5-32) knows no SNR, so at any fixed scale the common share stays put "
            "while the best one grows. With the power in the beams, it takes nearly all instead.",
        ),
        positive(f"That RS-APA less {base}", "a consistent gain", lead(adaptive, base, 20)),
        realisations=(500, 50),
        quick={"snr_db": (20,)},
        note=f"With uniform or random private powers, a search finds the common one. {_SCALING}",
    )


_PERFECT = [f"zf:allocation={kind}" for kind in ("exhaustive", "apa", "uniform", "random")]

RECIPES = {
    "flores-fig-5.1": _objective("two streams", _LINEAR),
    "flores-fig-5.2": _objective(
        "three MMSE streams",
        {
            f"{share:.0%} of the rest to the second": {"scheme": "mmse", "rest": (share, 1 - share)}
            for share in (0, 0.1, 0.25, 0.5)
        },
    ),
    "flores-fig-5.3": Recipe(
        "The orders of Table 5.1, for a grid of 100 steps and 30 iterations.",
        OPERATIONS,
        {"tx_antennas": range(4, 41, 4)},
        {
            "search": {"terms": [(100**2, 4, 0)]},
            "search with splitting": {"terms": [(100**2 * comb(3, k), k + 1, 0) for k in range(4)]},
            "apa": {"terms": [(30, 3, 0)]},
            "rs-apa": {"terms": [(30 * comb(2, k), k + 1, 0) for k in range(3)]},
        },
        [
            Statement(
                "Points of a grid of 0.001 for 12 streams",
                "5,005,000",
                lambda _: comb(1000 + 11, 11),
                (5e6, 5.01e6),
                "{:.1e}",
                "The thesis' count grows with the square of the steps, which holds for 3 streams.",
            )
        ],
        "tx_antennas",
        ["flops"],
        note="The counts are the thesis' own, not those of our code.",
    ),
    "flores-fig-5.4": Recipe(
        "Learning curves of adaptive power allocation: 4 antennas, 2 users of 2.",
        LEARNING,
        {"iteration": range(1, 101)},
        _LINEAR,
        [_settled(label) for label in _LINEAR],
        "iteration",
        ["deviation_db"],
        realisations=(1000, 200),
        note="The optimum is exact here. The thesis' grid of 0.005 gives its curves a floor.",
    ),
    "flores-fig-5.5": against_snr(
        "Power allocations over ZF with perfect knowledge: 4 antennas, 2 users of 2.",
        SMALL,
        [*_PERFECT, f"zf:allocation=apa{_UNSCALED}"],
        Statement(
            "The search over APA at 20 dB",
            "close",
            percent(_PERFECT[0], _PERFECT[1], 20),
            (-1, 3),
            "{:.1f}%",
        ),
        realisations=(500, 50),
        quick={"snr_db": (20,)},
        note=f"{_SCALING} Unscaled, ZF gives all streams one gain, and APA changes nothing.",
    ),
    "flores-fig-5.6": _allocations("zf"),
    "flores-fig-5.7": _allocations("mmse"),
    # The captions say ZF and MMSE, and the text MF and ZF.
    "flores-fig-5.8": _split_allocations("zf", ("mf",)),
    "flores-fig-5.9": _split_allocations("mmse"),
}
