# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme and its options as one word, as in "mmse-dthp:branches=4"."""

from typing import Any

from .. import checks
from ..precoding import registry


def parse_value(text: str) -> Any:
    """An option's value: a number, a list of them, or else the text itself."""
    if "," in text:
        return [parse_value(part) for part in text.split(",")]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def parse_scheme(label: str) -> tuple[str, dict[str, Any]]:
    """The name and the options of "name:key=value:key=value"."""
    name, *settings = str(label).split(":")
    checks.choice("scheme", name, [*registry.schemes(), "auto"])
    if not all("=" in setting for setting in settings):
        raise ValueError(f"scheme {label!r} must be a name, or name:option=value")
    return name, {key: parse_value(value) for key, value in (s.split("=", 1) for s in settings)}
