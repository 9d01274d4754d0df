# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's variables is the channel. It may be spread over several."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from ...checks import Array
from .variables import Variable, joined, shown, stacked

Held = Mapping[str, Variable]

_MOST_LISTED = 20
_PART_NAMES = (("real", "imaginary"), ("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))
_SUBSCRIPT = re.compile(r"(?<=[{(])\d+(?=[})])")


def _complex_from(name: str, real: Variable, imaginary: Variable) -> Variable:
    both = f"{shown(real.name)} and {shown(imaginary.name)}"
    if real.shape != imaginary.shape:
        raise ValueError(f"{real} and {imaginary} differ in shape, so they are not two parts")

    def join(*parts: Array) -> Array:
        if any(part.dtype.kind == "c" for part in parts):
            raise ValueError(
                f"{both} are named like two parts of one array, but hold complex numbers. "
                "Choose one with --variable."
            )
        return joined(*parts)

    return Variable(
        name,
        real.shape,
        lambda: join(real.read(), imaginary.read()),
        f"from {both}",
        real.listed,
        lambda *part: join(real.picked(*part).read(), imaginary.picked(*part).read()),
        real.unsure_of_order,
        (f"{both} are taken as the real and imaginary parts.",),
    )


def _partners(name: str) -> Iterator[tuple[str, str]]:
    """If `name` were a real part: the imaginary part's name in lower case, and the whole's."""
    for real, imaginary in _PART_NAMES:
        if (at := name.lower().rfind(real)) >= 0:
            before, after = name[:at], name[at + len(real) :]
            whole = before.rstrip("_-. /") + after if before else after.lstrip("_-. /")
            yield f"{before}{imaginary}{after}".lower(), whole


def by_name(variables: Iterable[Variable]) -> Held:
    """With one complex variable listed in place of each pair such as H_real and H_imag."""
    held = {each.name: each for each in variables}
    numeric = {name.lower(): each for name, each in held.items() if each.load}
    for real in numeric.values():
        for partner, name in _partners(real.name):
            if (imaginary := numeric.get(partner)) and imaginary.shape == real.shape:
                name = name if name and name not in held else f"{real.name},{imaginary.name}"
                held[name] = _complex_from(name, real, imaginary)
                held |= {each.name: replace(each, listed=False) for each in (real, imaginary)}
                break
    return held


def listing(held: Held) -> str:
    """What a file holds, with the fields of many cells or records as one entry."""
    alike = defaultdict(list)
    for each in held.values():
        if each.listed:
            field = "." in re.split(r"[})]", each.name, maxsplit=1)[-1]
            alike[_SUBSCRIPT.sub(":", each.name) if field else each.name].append(each)
    entries = [
        str(
            replace(group[0], name=name, holds=f"in each of {len(group)}")
            if group[1:]
            else group[0]
        )
        for name, group in alike.items()
        if not group[1:] or group[0].load
    ]
    more = f" and {len(entries) - _MOST_LISTED} more" if len(entries) > _MOST_LISTED else ""
    return (", ".join(entries[:_MOST_LISTED]) or "nothing") + more


def _gathered(held: Held, name: str) -> Variable | None:
    """All that `name` matches, with a new first axis for each {:} or (:) in it."""
    pattern = re.compile(r"[{(](\d+)[})]".join(map(re.escape, re.split(r"[{(]:[})]", name))))
    matches = (match for each in held if (match := pattern.fullmatch(each)))
    found = {tuple(map(int, match.groups())): held[match[0]] for match in matches}
    if not found:
        return None
    members = [found[place] for place in sorted(found)]
    for each in members:
        if not each.load or each.shape != members[0].shape:
            raise ValueError(f"{name} needs arrays of one shape; it has {members[0]} and {each}")
    grid = tuple(map(max, zip(*found, strict=True)))
    if math.prod(grid) != len(members):
        raise ValueError(f"{name} is in only {len(members)} of {math.prod(grid)} cells")
    return stacked(name, grid, members)


def _named(held: Held, name: str) -> Variable:
    by_record = re.sub(r"\.(\w+)\{(\d+)\}$", r"(\2).\1", name)  # as HDF5 stores a struct array
    for spelling in (name, name.lstrip("/"), by_record):
        if spelling in held:
            return held[spelling]
    if name.count(",") == 1:
        return _complex_from(name, *(_named(held, part.strip()) for part in name.split(",")))
    if variable := _gathered(held, name):
        return variable
    raise ValueError(f"it has no variable {name!r}; it holds {listing(held)}")


def choose(held: Held, name: str | None, passed_over: Collection[str]) -> Variable | None:
    """The variable called `name`, or else the only array, if there is any."""
    if name:
        return _named(held, str(name))
    numeric = [
        v for v in held.values() if v.load and v.listed and v.size and v.name not in passed_over
    ]
    arrays = [each for each in numeric if each.size > 1] or numeric
    if len(arrays) <= 1:
        return arrays[0] if arrays else None
    largest = max(arrays, key=lambda each: each.size).name
    gathering = _SUBSCRIPT.sub(":", largest)
    members = [each for each in arrays if _SUBSCRIPT.sub(":", each.name) == gathering]
    hint = ""
    if members[1:] and len({each.shape for each in members}) == 1:
        hint = f" --variable '{shown(gathering)}' gathers {len(members)} along a first axis."
    raise ValueError(f"it holds {listing(held)}. Choose one with --variable.{hint}")
