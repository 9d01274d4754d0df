# SPDX-License-Identifier: GPL-3.0-or-later
"""TOML tables, read so that each wrong key or value is refused by name."""

import difflib
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from .. import checks

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_T = TypeVar("_T")
REQUIRED: Any = object()


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return dict(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        quotes = (
            ". It has curly quotes: use straight ones" if {"\u201c", "\u201d"} & set(text) else ""
        )
        raise ValueError(f"it is not TOML: {error}{quotes}") from error


class Table:
    """Each getter returns `default` for a key that is absent, unless that is REQUIRED."""

    def __init__(self, name: str, values: Any, keys: Collection[str]) -> None:
        if not isinstance(values, Mapping):
            raise ValueError(f"{name} must be a table")
        self._prefix, self._values = f"{name}." if name else "", values
        for key in values:
            if key not in keys:
                near = difflib.get_close_matches(key.lower(), keys, 1)
                cure = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(keys)}."
                raise ValueError(f"there is no key {self._prefix}{key}. {cure}")

    def get(self, key: str, default: Any, check: Callable[[str, Any], _T]) -> Any:
        if key in self._values:
            return check(self._prefix + key, self._values[key])
        if default is REQUIRED:
            raise ValueError(f"{self._prefix}{key} is missing, and has no default")
        return default

    def _typed(self, key: str, default: Any, kind: type, what: str) -> Any:
        def check(name: str, value: Any) -> Any:
            if not isinstance(value, kind):
                raise ValueError(f"{name} must be {what}; got {value!r}")
            return value

        return self.get(key, default, check)

    def text(self, key: str, default: Any) -> Any:
        return self._typed(key, default, str, "text in quotes")

    def flag(self, key: str, default: Any) -> Any:
        return self._typed(key, default, bool, "true or false")

    def items(self, key: str, default: Any) -> Any:
        return self._typed(key, default, list, "a list")

    def mapping(self, key: str) -> Any:
        return self._typed(key, {}, dict, "a table")

    def number(self, key: str, default: Any, least: float, most: float) -> Any:
        def check(name: str, value: Any) -> float:
            return checks.number(
                name, str(value) if isinstance(value, bool) else value, least, most
            )

        return self.get(key, default, check)

    def whole(self, key: str, default: Any, least: int, most: int) -> Any:
        return self.get(key, default, lambda name, value: checks.whole(name, value, least, most))

    def choice(self, key: str, default: Any, known: Collection[str]) -> Any:
        return self.get(key, default, lambda name, value: checks.choice(name, value, known))
