# SPDX-License-Identifier: GPL-3.0-or-later
"""One matrix of real or complex numbers, written as text."""

import csv
import re
from typing import NamedTuple

import numpy as np

from .text_doubts import check_labels, doubts_and_notes, name_notes
from .variables import Variable, shown

_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_REAL}(?![\d.*ij]))?"
    rf"(?:(?P<sign>(?(real)[+-]|[+-]?))(?:(?P<before>{_REAL})\*?[ij]|[ij]\*?(?P<after>{_REAL})?))?",
    re.ASCII,
)
_LONGEST_NUMBER = 200
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ")
_INTEGER = re.compile(r"[+-]?\d+")
# A spreadsheet's #DIV/0!, #N/A or #### stands for a number, so it starts no remark.
_REMARK = re.compile(r"(?:^|\s)(?:%|#(?![A-Z/0]+[!?]|N/?[AVD]\b|#+[,;\t]))")
_WORD = re.compile(r"[^\W\d]")
_PAIRS = (
    ({"re", "real"}, {"im", "imag", "imaginary"}),
    ({"i"}, {"q"}),
    ({"abs", "amp", "amplitude", "db", "gain", "mag", "magnitude"}, {"angle", "arg", "phase"}),
)


class _Row(NamedTuple):
    line: int
    cells: list[str]
    values: list[complex | None]


def _number(cell: str) -> complex | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if cell.startswith("(") and cell.endswith(("j)", "i)")):  # to a spreadsheet, (2) is -2
        cell = cell[1:-1]
    cell = re.sub(r" *([+-]) *", r"\1", cell.strip().lower()).replace("+-", "-")
    match = _NUMBER.fullmatch(cell.replace(",", "."))
    if not cell or not match:
        return None
    sign, size = match["sign"], match["before"] or match["after"] or "1"
    return complex(float(match["real"] or 0), 0 if sign is None else float(sign + size))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r" ([+-]) ", r"\1", " ".join(line.split()))  # MATLAB prints 1 + 2i
    cells = [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The one that makes the most of the last row into numbers, which is never a title."""
    rows = [line for line in lines if not _WORD.match(line.lstrip(' "'))] or lines[-1:]
    present = [each for each in ";\t," if any(each in line for line in rows)]

    def share(separator: str) -> float:
        cells = [cell for cell in _split(lines[-1], separator) if cell]
        cells = cells[1:] if len(cells) > 1 and _WORD.match(cells[0]) else cells
        return sum(_number(cell) is not None for cell in cells) / max(len(cells), 1)

    return max([*present, " "], key=share)


def _is_title(row: _Row, width: int) -> bool:
    """False for a row of numbers, and for one with a slip in it, which must not vanish."""
    words = sum(value is None for value in row.values)
    numbers = len(row.values) - words
    if len(row.cells) >= width and all(re.match(r"[(+-]*\.?\d", cell) for cell in row.cells):
        return False
    return numbers == 0 or (words >= numbers and (words > 1 or len(row.cells) < width))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """Drops a first column of names, of blanks, or of pandas' row numbers."""
    first = rows[0].cells
    if len(rows) > 1 and not first[0] and _counts([row.cells[0] for row in rows[1:]]):
        if None not in rows[0].values[1:] and not _counts(first[1:]):
            return rows  # not a header, but a row that lacks its first number
        rows = rows[1:]
    elif len(rows[-1].cells) < 2 or not all(
        row.values[0] is None and (not row.cells[0] or _WORD.match(row.cells[0])) for row in rows
    ):
        return rows
    return [_Row(row.line, row.cells[1:], row.values[1:]) for row in rows if len(row.cells) > 1]


def _check_rows(rows: list[_Row]) -> None:
    for row in rows:
        if None in row.values:
            column = row.values.index(None)
            cell = row.cells[column]
            fault = f"is {shown(cell)!r}, not a number such as 1.5-2i" if cell else "is empty"
            raise ValueError(
                f"line {row.line}: entry {column + 1} {fault}. "
                "If the line is a remark, start it with #."
            )
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}"
            )


def _check_meaning(titles: list[_Row], rows: list[_Row], separator: str) -> None:
    """Refuses what reads as a matrix, but may well mean another."""
    cells = [cell.lower() for row in rows for cell in row.cells]
    marked = [next((cell for cell in cells if mark in cell), None) for mark in ",."]
    if all(marked):
        raise ValueError(
            f"it has both {marked[0]!r} and {marked[1]!r}. "
            "Use one decimal mark, and none for thousands."
        )
    width = len(rows[0].cells)
    if (
        len(rows) > 1 < width
        and _counts(rows[0].cells)
        and not any(map(_INTEGER.fullmatch, cells[width:]))
    ):
        raise ValueError(
            f"line {rows[0].line} may number the columns or be a row of the matrix. "
            "Start it with # to skip it, or write its numbers as 1.0 to keep it."
        )
    imaginary = [bool(re.search(r"j|i(?!nf)", cell)) for cell in cells]
    words = set(re.findall(r"[a-z]+", " ".join(c for row in titles for c in row.cells).lower()))
    named = any(words & one and words & other for one, other in _PAIRS) and not any(imaginary)
    values = [value for row in rows for value in row.values]
    apart = separator == " " and width % 2 == 0 and not any(imaginary[::2]) and all(imaginary[1::2])
    if named or (apart and not any(value and value.real for value in values[1::2])):
        raise ValueError(
            "its real and imaginary parts, or magnitudes and phases, seem to be in columns of "
            "their own. Write each entry as 1+2i, with commas between entries."
        )


def parse_matrix(text: str) -> Variable:
    """[row, column]. Titles, labels, empty rows and remarks after # or % are passed over."""
    if text.startswith("# Created by Octave"):
        raise ValueError("it is in Octave's text format. Save it with save -v7.")
    lines = {
        number: kept
        for number, line in enumerate(text.translate(_LOOKALIKES).split("\n"), 1)
        if (kept := _REMARK.split(line)[0].rstrip(";, \t")).strip('";, \t\f')
    }
    if not lines:
        raise ValueError("it holds no numbers")
    try:
        separator = _separator(list(lines.values()))
        split = {number: _split(line, separator) for number, line in lines.items()}
    except csv.Error as error:
        raise ValueError(f"it is not a matrix: {error}") from error
    rows = [_Row(n, cells, list(map(_number, cells))) for n, cells in split.items() if cells]
    rows = rows and _without_labels(rows)
    first = next((n for n, row in enumerate(rows) if not _is_title(row, len(rows[-1].cells))), None)
    if first is None:
        start = shown(next(iter(lines.values())))
        raise ValueError(f"it holds no row of numbers such as 1.5-2i; it starts with {start!r}")
    titles, rows = rows[:first], rows[first:]
    _check_rows(rows)
    _check_meaning(titles, rows, separator)
    matrix, numbers = np.array([row.values for row in rows], complex), [row.line for row in rows]
    width = matrix.shape[1]
    labels = {n: split[n][0] for n in numbers if len(split[n]) > width}
    heads = next((split[n] for n in reversed(split) if n < numbers[0]), [])
    check_labels(labels, heads[-width:] if len(heads) in (width, width + bool(labels)) else [])
    doubts, notes = doubts_and_notes(matrix, [row.cells for row in rows], numbers, labels)
    notes += tuple(name_notes(list(labels.values()), heads[bool(labels) :], width))
    return Variable("matrix", matrix.shape, lambda: matrix, notes=notes, doubts=doubts)
