# SPDX-License-Identifier: GPL-3.0-or-later
"""From an array's own axes to [snapshot, subcarrier, rx, tx]."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...checks import Array
from .variables import Variable

MAX_ANTENNAS = 1024
_NAMES = ("snapshot", "subcarrier", "fft", "user", "rx", "tx")
_ALIASES = {"packet": "snapshot", "time": "snapshot", "cell": "snapshot", "tone": "subcarrier"}
_GROUPS = (("snapshot",), ("subcarrier", "fft"), ("user", "rx"), ("tx",))
_HELP = f"{', '.join(_NAMES)}, or a number to take that one entry"


def _role(word: str) -> str | int:
    if re.fullmatch(r"[0-9]{1,9}", word):
        return int(word)
    name = word.removesuffix("s")
    if (name := _ALIASES.get(name, name)) not in _NAMES:
        raise ValueError(f"axes must each be {_HELP}; got {word!r}")
    return name


def _roles(axes: str | Sequence[str | int]) -> list[str | int]:
    text = " ".join(map(str, axes)) if isinstance(axes, (list, tuple)) else str(axes)
    roles = [_role(word) for word in re.findall(r"[^\s,;()\[\]]+", text.lower())]
    for name, count in (
        *((name, roles.count(name)) for name in ("user", "rx", "tx")),
        ("the subcarriers", roles.count("subcarrier") + roles.count("fft")),
    ):
        if count > 1:
            raise ValueError(f"axes names {name} twice")
    return roles


@dataclass(frozen=True)
class Layout:
    """What each axis of a variable means."""

    variable: Variable
    roles: list[str | int]

    def _lengths(self, names: Sequence[str]) -> int:
        pairs = zip(self.roles, self.variable.shape, strict=True)
        return math.prod(length for role, length in pairs if role in names)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._lengths(group) for group in _GROUPS)

    def read(self) -> Array:
        """[snapshot, subcarrier, rx, tx], with each user's antennas together."""
        if max(self.shape[2:]) > MAX_ANTENNAS:
            raise ValueError(
                f"{self.variable} would have {self.shape[2]} receive and {self.shape[3]} transmit "
                f"antennas; the limit is {MAX_ANTENNAS}. Check --axes."
            )
        chosen = tuple(role if isinstance(role, int) else slice(None) for role in self.roles)
        values = self.variable.read()[chosen]
        ranks = [_NAMES.index(role) for role in self.roles if isinstance(role, str)]
        return np.transpose(values, np.argsort(ranks, kind="stable")).reshape(self.shape)

    def subcarrier_index(self) -> Array:
        """For a file that lists none: evenly spaced, rising, or in an FFT's order."""
        index = np.arange(self.shape[1]) - self.shape[1] // 2
        return np.fft.ifftshift(index) if "fft" in self.roles else index


def layout_of(variable: Variable, axes: str | Sequence[str | int] | None) -> Layout:
    """Only a matrix has an order that goes without saying: [rx, tx]."""
    shape = variable.shape
    if not axes and len(shape) not in (0, 2):
        raise ValueError(
            f"{variable} does not say what its axes are. Name each of the {len(shape)} in order, "
            f"between commas, with --axes: {_HELP}."
        )
    roles = _roles(axes or ["rx", "tx"][: len(shape)])
    if len(roles) != len(shape) and len(roles) == sum(length != 1 for length in shape):
        given = iter(roles)
        roles = [0 if length == 1 else next(given) for length in shape]
    if len(roles) != len(shape):
        raise ValueError(f"axes names {len(roles)} axes, but {variable} has {len(shape)}")
    for role, length in zip(roles, shape, strict=True):
        if isinstance(role, int) and role >= length:
            raise ValueError(f"axes takes entry {role} of an axis with entries 0 to {length - 1}")
    return Layout(variable, roles)
