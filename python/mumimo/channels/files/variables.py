# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file holds, as known from its headers, and the limits on reading it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks import Array

MAX_ENTRIES = 1 << 26
MAX_UNPACKED_BYTES = 1 << 30
MAX_VARIABLES = 500_000
MAX_DEPTH = 16
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    load: Callable[[], Array] | None = None
    """None where it is no array of numbers."""
    holds: str = ""
    """What it is instead, or a remark on its shape."""
    listed: bool = True
    """False for what is also part of another variable."""
    take: Callable[[int, Sequence[int]], Array] | None = None
    """Loads some entries of one axis alone, where the format allows that."""
    unsure_of_order: bool = False
    """True where the program that wrote it may have reversed its axes, and left no mark."""
    notes: tuple[str, ...] = ()
    """What a user should know about how it is read."""
    doubts: tuple[str, ...] = ()
    """Signs that it is not what it seems. Only a user who names its axes may read it."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def checked(self) -> Callable[[], Array]:
        """`load`, if this is an array of numbers within the limit."""
        if self.load is None:
            raise ValueError(f"{shown(self.name)} must hold numbers; it holds {self.holds}")
        if self.size > MAX_ENTRIES:
            cure = ". Take some of its users, with --users or --pick-users." if self.take else ""
            raise ValueError(
                f"{shown(self.name)} has {self.size} entries; the limit is {MAX_ENTRIES}{cure}"
            )
        return self.load

    def read(self) -> Array:
        return self.checked()()

    def picked(self, axis: int, entries: Sequence[int]) -> "Variable":
        """Only these entries of an axis. The whole need not be within the limit."""
        take = self.take or (lambda axis, entries: self.read().take(entries, axis))
        shape = (*self.shape[:axis], len(entries), *self.shape[axis + 1 :])
        return replace(self, shape=shape, load=lambda: take(axis, entries), take=None)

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


def stacked(name: str, grid: Sequence[int], members: Sequence[Variable]) -> Variable:
    """Arrays of one shape, given in row-major order, with the grid's axes before their own."""

    def load() -> Array:
        return np.stack([each.read() for each in members]).reshape(shape)

    def take(axis: int, entries: Sequence[int]) -> Array:
        if axis >= len(grid):
            return stacked(
                name, grid, [m.picked(axis - len(grid), entries) for m in members]
            ).read()
        places = np.arange(len(members)).reshape(grid).take(entries, axis)
        return stacked(name, places.shape, [members[int(k)] for k in places.flat]).read()

    shape = (*grid, *members[0].shape)
    return Variable(name, shape, load, "cells first" if grid else "", take=take)


def with_stack(name: str, grid: Sequence[int], cells: Sequence[list[Variable]]) -> list[Variable]:
    """The contents of MATLAB cells, given in its column-major order.

    Where all are arrays of one shape, `name` is their stack, with the grid's axes first.
    """
    members = [each for cell in cells for each in cell]
    alike = all(len(cell) == 1 and cell[0].load for cell in cells)
    if not alike or len({each.shape for each in members}) != 1:
        return members
    grid = tuple(length for length in grid if length > 1)
    by_rows = np.arange(len(members)).reshape(grid, order="F").flat
    stack = stacked(name, grid, [members[k] for k in by_rows])
    return [stack, *(replace(each, listed=False) for each in members)]


def joined(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real, imaginary, np.complex64))
    values.imag = imaginary
    return values


def part_fields(dtype: "np.dtype[Any]") -> list[str] | None:
    """The fields with the real and the imaginary part, if a record is a complex number."""
    fields = {field.lower(): field for field in dtype.names or ()}
    for pair in _COMPLEX_FIELDS:
        if sorted(fields) == sorted(pair) and dtype.itemsize <= 16:
            parts = [fields[each] for each in pair]
            return parts if all(dtype[part].kind in "iuf" for part in parts) else None
    return None


def as_numbers(values: Array) -> Array:
    parts = part_fields(values.dtype)
    return joined(values[parts[0]], values[parts[1]]) if parts else values
