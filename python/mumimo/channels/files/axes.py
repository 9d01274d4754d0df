# SPDX-License-Identifier: GPL-3.0-or-later
"""From an array's own axes to [snapshot, subcarrier, rx, tx]."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import checks
from ...checks import Array
from .variables import Variable, joined

MAX_ANTENNAS = 1024
_NAMES = ("snapshot", "subcarrier", "fft", "user", "rx", "tx", "complex")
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
        *((name, roles.count(name)) for name in ("user", "rx", "tx", "complex")),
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

    @property
    def antennas_per_user(self) -> int | None:
        return self._lengths(["rx"]) if "user" in self.roles else None

    def with_users(self, users: Sequence[int] | slice) -> "Layout":
        """Only these entries of the user axis, or of the rx axis where there is none."""
        role = "user" if "user" in self.roles else "rx"
        count = self._lengths([role])
        if isinstance(users, slice):
            users = range(count)[users]
        checks.whole("the number of pick_users", len(users), 1, MAX_ANTENNAS << 4)
        entries = [checks.whole("each of pick_users", each, 0, count - 1) for each in users]
        if len(set(entries)) < len(entries):
            raise ValueError("pick_users names a user twice")
        if len(entries) == count and entries == sorted(entries):
            return self
        return replace(self, variable=self.variable.picked(self.roles.index(role), entries))

    def read(self) -> Array:
        """[snapshot, subcarrier, rx, tx], with each user's antennas together."""
        chosen = tuple(role if isinstance(role, int) else slice(None) for role in self.roles)
        ranks = [_NAMES.index(role) for role in self.roles if isinstance(role, str)]
        values = np.transpose(self.variable.read()[chosen], np.argsort(ranks, kind="stable"))
        if "complex" in self.roles:
            if values.dtype.kind == "c":
                raise ValueError(f"axes names complex, but {self.variable} is complex already")
            values = joined(values[..., 0], values[..., 1])
        return values.reshape(self.shape)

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
            + " An axis with the real and imaginary parts is complex."
            * (2 in shape)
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
        if role == "complex" and length != 2:
            raise ValueError(f"axes names complex where {variable} has {length} entries, not 2")
    return Layout(variable, roles)
