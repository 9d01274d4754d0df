# SPDX-License-Identifier: GPL-3.0-or-later
"""The released surface stays a subset of today's."""

import pytest
from released import golden, surface

from gnuradio import mumimo

BY_VERSION = ("'fft_size = 64'", "'--fft-size = 64'")
"""This default now follows the frame version. The test below holds it for version 1."""


def test_version_1_keeps_its_fft_size():
    assert mumimo.LinkConfig().fft_size == 64
    assert golden.command("link", "--frame-version=1", "--frames=1")[0]["frame_samples"] == 17_536


@pytest.mark.parametrize("section", surface.SECTIONS)
def test_nothing_released_is_removed_or_renamed(section):
    released = golden.stored("surface")[section]
    assert released
    found = surface.breaks(released, surface.SECTIONS[section]())
    found = [each for each in found if not each.endswith(BY_VERSION)]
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
