# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each raises ValueError naming the argument."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def number(name: str, value: Any, least: float, most: float) -> float:
    if type(value) in (float, int) and least <= value <= most:  # abstract types are slow to test
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least:g} to {most:g}; got {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int, most: int) -> int:
    if type(value) is int and least <= value <= most:
        return value
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise ValueError(f"{name} must be a whole number from {least} to {most}; got {value!r}")
    return int(value)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        near = get_close_matches(str(value)[:100].lower(), list(known), 1, 0.5)
        hint = f". Did you mean {near[0]}?" if near else ""
        raise ValueError(f"{name} must be one of {', '.join(known)}; got {value!r}{hint}")
    return value


def flag(name: str, value: Any) -> bool:
    """Also takes the words that a command line gives."""
    if isinstance(value, bool):
        return value
    word = str(value).lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError(f"{name} must be true or false; got {value!r}")
    return word in ("true", "yes", "1")


def per_user(name: str, value: Any, users: int) -> list[Any]:
    """One value for each user, from one for all or from a sequence."""
    if not isinstance(value, (list, tuple, range)) and np.ndim(value) == 0:
        return [value] * users
    if len(value) != users:
        raise ValueError(f"{name} needs one value, or one for each of {users} users; got {value!r}")
    return list(value)


def finite(values: Array) -> bool:
    """The sum of squares is the quicker test, and settles it unless it overflows."""
    return math.isfinite(np.vdot(values, values).real) or bool(np.isfinite(values).all())


def complex_array(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value, dtype=complex)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers") from error
    if not finite(array):
        raise ValueError(f"{name} must be finite; it holds NaN or infinity")
    return array


def channel_array(name: str, value: Any) -> Array:
    array = complex_array(name, value)
    if array.ndim < 3 or array.size == 0:
        cure = f" For one tone, pass {name}[None]." if array.ndim == 2 else ""
        raise ValueError(
            f"{name} must have the shape [..., tone, rx, tx]; got {array.shape}.{cure}"
        )
    return array
