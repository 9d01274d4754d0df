# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file holds, as known from its headers, and the limits on reading it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array

MAX_ENTRIES = 1 << 26
MAX_UNPACKED_BYTES = 1 << 30
MAX_VARIABLES = 100_000
MAX_DEPTH = 16
_MOST_LISTED = 20


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Array] | None = None
    """None where it is no array of numbers."""
    holds: str = ""
    """What it is instead, or a remark on its shape."""
    listed: bool = True
    """False for a cell that is also part of a stack."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def checked(self) -> Callable[[], Array]:
        """`load`, if this is an array of numbers within the limit."""
        if self.load is None:
            raise ValueError(f"{shown(self.name)} must hold numbers; it holds {self.holds}")
        if self.size > MAX_ENTRIES:
            raise ValueError(
                f"{shown(self.name)} has {self.size} entries; the limit is {MAX_ENTRIES}"
            )
        return self.load

    def read(self) -> Array:
        return self.checked()()

    def __str__(self) -> str:
        shape = ("x".join(map(str, self.shape)) or "one number") if self.load else ""
        return f"{shown(self.name)} ({', '.join(filter(None, (shape, self.holds)))})"


class Budget:
    """Bounds the walk through a file, whose groups and cells may nest without end."""

    def __init__(self) -> None:
        self._left = MAX_VARIABLES

    def spend(self, count: int, depth: int = 0) -> None:
        self._left -= count
        if self._left < 0:
            raise ValueError(f"it has too many variables and cells; the limit is {MAX_VARIABLES}")
        if depth > MAX_DEPTH:
            raise ValueError(f"its contents nest too deeply; the limit is {MAX_DEPTH} levels")


def shown(text: str) -> str:
    """A file's own text, short and safe to print."""
    return "".join(c if c.isprintable() else "?" for c in text[:60]) + "..." * (len(text) > 60)


def listing(variables: Iterable[Variable]) -> str:
    listed = [each for each in variables if each.listed]
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    return (", ".join(map(str, listed[:_MOST_LISTED])) or "nothing") + more


def with_stack(name: str, grid: Sequence[int], cells: Sequence[list[Variable]]) -> list[Variable]:
    """The contents of MATLAB cells, given in its column-major order.

    Where all are arrays of one shape, `name` is their stack, with the grid's axes first.
    """
    members = [each for cell in cells for each in cell]
    alike = all(len(cell) == 1 and cell[0].load for cell in cells)
    if not alike or len({each.shape for each in members}) != 1:
        return members
    grid = tuple(length for length in grid if length > 1)
    shape = (*grid, *members[0].shape)

    def load() -> Array:
        return np.stack([each.read() for each in members]).reshape(shape, order="F")

    stack = Variable(name, shape, load, "cells first" if grid else "")
    return [stack, *(replace(each, listed=False) for each in members)]


def joined(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real, imaginary, np.complex64))
    values.imag = imaginary
    return values
