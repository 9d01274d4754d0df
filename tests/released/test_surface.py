# SPDX-License-Identifier: GPL-3.0-or-later
"""The released surface stays a subset of today's."""

import pytest
from released import golden, surface


@pytest.mark.parametrize("section", surface.SECTIONS)
def test_nothing_released_is_removed_or_renamed(section):
    released = golden.stored("surface")[section]
    assert released
    found = surface.breaks(released, surface.SECTIONS[section]())
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("function", "passes"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1.0: None, True),
        (lambda a: None, False),
        (lambda a, c=1: None, False),
        (lambda a, b=2: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_only_additions_pass(function, passes):
    released = {"f": surface.signature(lambda a, b=1: None)}
    assert (not surface.breaks(released, {"f": surface.signature(function)})) == passes
