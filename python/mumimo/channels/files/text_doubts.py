# SPDX-License-Identifier: GPL-3.0-or-later
"""What people add to a matrix in a spreadsheet, and is no antenna: totals and numbering."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...checks import Array
from .variables import shown

_SUMMARY = re.compile(
    r"(?<![^\W\d_])(?:(?:sub)?totale?s?|sums?|summe|somme|suma|gesamt\w*|mean|average|avg|median|"
    r"mittelwert|moyenne|min|max|std|stdev|rms|norm|count)(?![^\W\d_])",
    re.IGNORECASE,
)
_NUMBERING = re.compile(
    r"index|idx|id|no\.?|nr\.?|row|rx|user|ue|antenna|tone|subcarrier|(?:time|freq\w*)\b.*",
    re.IGNORECASE,
)
_ROUNDING = 0.02


def check_labels(labels: Mapping[int, str], heads: Sequence[str]) -> None:
    """Refuses a row, by its line, or a column whose name says that it is no antenna.

    A word that all the names share, as in "mean 1" and "mean 2", says nothing.
    """
    places = [
        {f"line {line}": label for line, label in labels.items()},
        {f"column {n}": head for n, head in enumerate(heads, 1)},
    ]
    for names in places:
        odd = [place for place, name in names.items() if _SUMMARY.search(name)]
        if 0 < len(odd) < len(names):
            raise ValueError(
                f"{odd[0]} is named {shown(names[odd[0]])!r}, so it seems to be no antenna. "
                "Delete it, or give it another name to keep it."
            )
    if len(set(heads)) > 1 and _NUMBERING.fullmatch(heads[0]):
        raise ValueError(
            f"column 1 is named {shown(heads[0])!r}, so it seems to label the rows. "
            "Delete it, or give it another name to keep it."
        )


def name_notes(labels: Sequence[str], heads: Sequence[str], width: int) -> Iterator[str]:
    """Names do not move or add antennas, though a user may expect them to."""
    for what, names in (("rows", labels), ("columns", heads)):
        parts = [match for name in names if (match := re.fullmatch(r"(\D*)(\d{1,9})", name))]
        if len(parts) == len(names) and len({each[1] for each in parts}) == 1:
            numbers = [int(each[2]) for each in parts]
            if numbers != sorted(numbers):
                yield f"The {what} are named out of order, and are read in the file's order."
            if what == "columns" and len(names) > width:
                yield f"{len(names)} columns are named, but only {width} hold numbers."


def _summary(last: Array, others: Array) -> str | None:
    """What `last` is of the other rows, to within a spreadsheet's rounding."""
    if len(others) < 2 or not last.any() or not np.isfinite([last, *others]).all():
        return None
    mean = others.mean(axis=0)
    for name, value, scale in (("sum", len(others) * mean, others), ("mean", mean, others - mean)):
        if np.abs(last - value).max() < _ROUNDING * np.abs(scale).max():
            return name
    return None


def _signs(
    matrix: Array, cells: Sequence[Sequence[str]], lines: Sequence[int], labels: Mapping[int, str]
) -> Iterator[tuple[str, bool]]:
    """Each with whether it is strong. A few whole numbers may well add up by design."""
    measured = bool((matrix != matrix.round()).any())
    kinds = [re.sub(r"\d+", "", label) for label in labels.values()]
    odd_label = len(set(kinds[:-1])) == 1 < len(set(kinds))
    if name := _summary(matrix[-1], matrix[:-1]):
        strong = odd_label or (measured and matrix.shape[1] > 1)
        yield f"Line {lines[-1]} is the {name} of the rows above it.", strong
    if name := _summary(matrix[:, -1], matrix.T[:-1]):
        yield f"The last column is the {name} of the others.", measured and len(matrix) > 1
    whole = [all(cell.isdecimal() for cell in column) for column in zip(*cells, strict=True)]
    steps = np.diff(matrix[:, 0].real) if whole[0] else np.zeros(0)
    if not whole[-1] and steps.any() and (steps >= 0).all():
        rest = [cell for row in cells for cell, each in zip(row, whole, strict=True) if not each]
        strong = len(rest) >= 4 and not any(map(str.isdecimal, rest))
        yield "The first column may number the rows.", strong
    if whole[1:] == [True] and all(re.fullmatch(r"[+-]?\d+", row[0]) for row in cells):
        yield "Each line is read as two whole numbers, not as one with a decimal comma.", False
    blocks = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    if len(blocks) > 1 and {len(block) for block in blocks} == {max(len(blocks[0]), 2)}:
        yield f"{len(blocks)} blocks of {len(blocks[0])} lines are read as one matrix.", False


def doubts_and_notes(
    matrix: Array, cells: Sequence[Sequence[str]], lines: Sequence[int], labels: Mapping[int, str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The strong signs that a matrix holds more than a channel, and the weak ones."""
    with np.errstate(all="ignore"):
        signs = list(_signs(matrix, cells, lines, labels))
    return (
        tuple(text for text, strong in signs if strong),
        tuple(text for text, strong in signs if not strong),
    )
