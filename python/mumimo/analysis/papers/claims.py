# SPDX-License-Identifier: GPL-3.0-or-later
"""What a paper's text says of a figure, as something to measure on its curves."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...checks import Array


@dataclass(frozen=True, eq=False)
class Curve:
    columns: Mapping[str, Array]
    x: Array
    y: Array

    def at(self, x: float, column: str | None = None) -> float:
        return float((self.columns[column] if column else self.y)[self.x.tolist().index(x)])

    def falls_to(self, level: float) -> float:
        """Where a probability first does, between the points on either side; else NaN."""
        below = np.flatnonzero(self.y <= level)
        if not len(below) or not below[0]:
            return np.nan
        pair = [below[0], below[0] - 1]
        if not self.y[pair[0]]:  # no event was counted, so there is no slope to follow
            return float(self.x[pair[0]])
        return float(np.interp(np.log(level), np.log(self.y[pair]), self.x[pair]))


Curves = Mapping[str, Curve]
Measure = Callable[[Curves], float]


@dataclass(frozen=True)
class Claim:
    """Something that the paper's text states, beside what we find."""

    what: str
    published: str
    ours: str
    agrees: bool | None
    """None where too little was computed to tell."""
    cause: str
    """Of a difference that we know of."""


@dataclass(frozen=True)
class Statement:
    what: str
    published: str
    measure: Measure
    within: tuple[float, float]
    """Where our figure bears the text out."""
    form: str = "{:.2f}"
    cause: str = ""

    def judged(self, curves: Curves, decides: bool) -> Claim:
        ours = float(self.measure(curves))
        agrees = bool(self.within[0] <= ours <= self.within[1]) if decides else None
        shown = self.form.format(ours) if np.isfinite(ours) else "not reached"
        return Claim(self.what, self.published, shown, agrees, self.cause)


def number(
    what: str, given: float, slack: float, measure: Measure, unit: str = "", cause: str = ""
) -> Statement:
    """The text gives a number, and ours agrees if it is within `slack`."""
    form = "{:.1f}%" if unit == "%" else "{:.2f}" + unit
    return Statement(what, f"{given:g}{unit}", measure, (given - slack, given + slack), form, cause)


def positive(what: str, published: str, measure: Measure, cause: str = "") -> Statement:
    """A gain that the text gives only in words. Less than 0.02 is none."""
    return Statement(what, published, measure, (0.02, np.inf), cause=cause)


def value(label: str, x: float) -> Measure:
    return lambda curves: curves[label].at(x)


def lead(first: str, second: str, x: float, column: str | None = None) -> Measure:
    return lambda curves: curves[first].at(x, column) - curves[second].at(x, column)


def rise(label: str, start: float, end: float) -> Measure:
    return lambda curves: curves[label].at(end) - curves[label].at(start)


def percent(first: str, second: str, x: float | None = None) -> Measure:
    """By how much the first is higher: at `x`, or at most."""

    def measure(curves: Curves) -> float:
        a, b = curves[first], curves[second]
        return 100 * ((float((a.y / b.y).max()) if x is None else a.at(x) / b.at(x)) - 1)

    return measure


def further(first: str, second: str, level: float) -> Measure:
    """How much further along the axis the first curve falls to `level`."""
    return lambda curves: curves[first].falls_to(level) - curves[second].falls_to(level)


def least_step(falling: Iterable[str], x: float) -> Measure:
    """From each curve down to the next."""
    labels = list(falling)
    return lambda curves: float(-np.diff([curves[label].at(x) for label in labels]).max())


def margin(label: str, others: Iterable[str], x: float) -> Measure:
    """Over the best of the others."""
    rest = [each for each in others if each != label]
    return lambda curves: min(lead(label, each, x)(curves) for each in rest)
