# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that take turns on one link: the frame that they share, and whose turn it is."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .configs import has_codebook, link_for
from .inbox import frames_after
from .labels import parse_scheme

TURN_FRAMES = 4
_MOST_SCHEMES = 16
_FRAME_OPTIONS = {"subband", "block", "redundancy", "taps", "payload_symbols"}


class Turn(NamedTuple):
    round: int
    scheme: int
    """Its place in the list."""


def compared(labels: Any) -> list[tuple[str, dict[str, Any]]]:
    """Each one's name and own options."""
    if not isinstance(labels, (list, tuple)) or not 2 <= len(labels) <= _MOST_SCHEMES:
        raise ValueError(f"compare needs a list of 2 to {_MOST_SCHEMES} schemes; got {labels!r}")
    schemes = [parse_scheme(label) for label in labels]
    for name, own in schemes:
        if has_codebook(name):
            raise ValueError(
                f"compare cannot take {name}: its users report indices, and the schemes share "
                "their reports. Run it alone."
            )
        if shared := sorted(_FRAME_OPTIONS & set(own)):
            raise ValueError(f"compared schemes share one frame: set {shared[0]} for all of them")
    return schemes


def link_for_all(
    labels: Sequence[str], config: _core.LinkConfig, options: Mapping[str, Any], sample_rate: float
) -> tuple[str, _core.LinkConfig, dict[str, Any]]:
    """The first scheme, a frame that suits them all, and the options that make them take turns."""
    schemes = compared(labels)
    links = [link_for(name, config, {**options, **own}, sample_rate) for name, own in schemes]
    if len({each.is_ofdm for each, _ in links}) > 1:
        raise ValueError("compare takes schemes of one waveform: all OFDM, or all single-carrier")
    config, left = max(links, key=lambda x: (x[0].subband > 0, x[0].streams, x[0].redundancy))
    shared = {key: value for key, value in options.items() if key in left}
    return schemes[0][0], config, shared | {"compare": list(labels)}


class Turns:
    """Each round has a turn for each scheme, in a new order, so that none always follows the same
    one or keeps step with a sounding interval."""

    def __init__(self, schemes: int) -> None:
        self._schemes = schemes
        self._rng = np.random.default_rng(0)
        self._left: list[int] = []
        self._began = 0
        self.current: Turn | None = None

    def advance(self, frame: int, warm_up: bool) -> Turn:
        """For the plan that `frame` is the first to use. A round to `warm_up` has the number -1."""
        if self.current and abs(frames_after(frame, self._began)) < TURN_FRAMES:
            return self.current
        number = self.current.round if self.current else -1 - warm_up
        if not self._left:
            self._left, number = self._rng.permutation(self._schemes).tolist(), number + 1
        self.current, self._began = Turn(number, self._left.pop()), frame
        return self.current
