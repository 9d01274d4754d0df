# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel that is given as responses, tone by tone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..checks import Array
from .fitting import fit_taps
from .jitter import without_jitter
from .multipath import Multipath

_OCCUPIED = 7 / 8  # the share of its sample rate that the link fills


def _unit_gain(H: Array) -> Array:
    largest = np.abs(H).max()
    if largest == 0:
        raise ValueError("the chosen part of the channel file is all zeros")
    return np.asarray(H / largest / np.sqrt(np.mean(np.abs(H / largest) ** 2)))


@dataclass(frozen=True, eq=False)
class MeasuredChannel:
    H: Array
    """[snapshot, subcarrier, rx, tx], subcarriers ascending."""
    subcarrier_index: Array
    subcarrier_spacing_hz: float
    center_frequency_hz: float | None = None
    spacing_assumed: bool = False
    """True where the spacing matters, and neither the file nor the caller gave it."""
    time_s: Array | None = None
    """[snapshot]: when each was taken, if the file says."""
    antennas_per_user: int | None = None
    """Where the file says which rows are whose."""
    notes: tuple[str, ...] = ()
    """What a user should know about how the file was read."""
    link_sample_rate_hz: float | None = None
    """Of the link that logged it, whose band it fills."""

    def part(self, rx_antennas: Sequence[int], tx_antennas: int) -> "MeasuredChannel":
        """The first users' first antennas, or else the first rows, scaled to unit mean gain."""
        rx, (rows, columns) = sum(rx_antennas), self.H.shape[-2:]
        if rx > rows or tx_antennas > columns:
            raise ValueError(
                f"the channel file has {rows} receive and {columns} transmit antennas; "
                f"{rx} and {tx_antennas} were asked for"
            )
        chosen, each = list(range(rx)), self.antennas_per_user or 0
        if max(rx_antennas) <= each and len(rx_antennas) * each <= rows:
            chosen = [k * each + n for k, count in enumerate(rx_antennas) for n in range(count)]
        H = self.H[..., :tx_antennas].take(chosen, axis=-2).astype(complex)
        return replace(self, H=_unit_gain(H), antennas_per_user=None)

    def usable_rate(self, sample_rate: float) -> float:
        """`sample_rate`, or the file's own bandwidth where it cannot fill such a link."""
        if self.link_sample_rate_hz:
            return min(sample_rate, self.link_sample_rate_hz)
        tones = int(np.ptp(self.subcarrier_index)) + 1
        width = tones * self.subcarrier_spacing_hz
        return sample_rate if tones == 1 or width >= _OCCUPIED * sample_rate else width

    def _in_order(self, first: int) -> tuple[Array, Array]:
        """The snapshots from `first` on, one for each time, and their times from 0."""
        if self.time_s is None or len(self.time_s) != len(self.H):
            raise ValueError(
                f"replay needs time_s in the channel file: a time in seconds for each of its "
                f"{len(self.H)} snapshots. Add it, or hold one snapshot."
            )
        if not (np.abs(self.time_s) < 1e11).all():
            raise ValueError("the channel file's time_s must hold finite times, in seconds")
        times, order = np.unique(self.time_s[first:], return_index=True)
        if len(times) < 2:
            raise ValueError(
                f"replay needs two different times in time_s, from snapshot {first} on; it has one"
            )
        return first + order, times - times[0]

    def multipath(
        self,
        rx_antennas: Sequence[int],
        tx_antennas: int,
        sample_rate: float,
        snapshot: int = 0,
        replay: bool = False,
    ) -> Multipath:
        """Taps of unit mean gain for the middle of the band, at usable_rate(): those of one
        snapshot, or with `replay` of all from that one on."""
        snapshot = checks.whole("snapshot", snapshot, 0, len(self.H) - 1)
        chosen, time_s = self._in_order(snapshot) if replay else (np.array([snapshot]), None)
        H = replace(self, H=self.H[chosen]).part(rx_antennas, tx_antennas).H
        sample_rate = self.usable_rate(sample_rate)
        centred = self.subcarrier_index - self.subcarrier_index[[0, -1]].mean()
        cycles = centred * self.subcarrier_spacing_hz / sample_rate
        nearest = np.abs(cycles).min()
        inside = np.abs(cycles) <= max(0.5, nearest)
        H, cycles = _unit_gain(H[:, inside]), cycles[inside]
        if replay:
            H = without_jitter(H, cycles, rx_antennas)
        used = np.abs(cycles) <= max(_OCCUPIED / 2, nearest)
        H = H / max(np.sqrt(np.mean(np.abs(H[:, used]) ** 2)), 1e-9)
        taps = fit_taps(H.swapaxes(0, 1), cycles, rx_antennas)
        return Multipath(taps, np.zeros(len(H)), sample_rate, time_s)
