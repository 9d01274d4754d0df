# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .matrices import block_diagonal, left_modes, slices

MAX_ANTENNAS = 1024
_TINY, _HUGE = 1e-40, 1e40


class TooFewAntennas(ValueError):
    """A scheme cannot separate this many streams."""


def membership(groups: tuple[int, ...] | None, users: int) -> Array:
    """[user, group]. Without groups, all users are in one."""
    return (
        np.eye(max(groups) + 1, dtype=bool)[list(groups)] if groups else np.ones((users, 1), bool)
    )


def checked_groups(groups: Any, users: int) -> tuple[int, ...] | None:
    """From a number for each user to the groups counted from 0, or None for a single one."""
    if groups is None:
        return None
    if np.ndim(groups) != 1 or len(groups) != users:
        raise ValueError(
            f"groups needs a number for each of {users} users, such as 0 0 1 1; got {groups!r}"
        )
    labels = [checks.whole("groups", each, 0, 1 << 30) for each in groups]
    names, counted = np.unique(labels, return_inverse=True)
    return tuple(counted.tolist()) if len(names) > 1 else None


@dataclass(frozen=True, eq=False)
class Downlink:
    """The transmitter's knowledge and budget, for y = H x + n."""

    H: Array
    """The estimate, [..., tone, rx, tx], with the users' antennas stacked along rx."""
    power: float
    """The mean over tones of the total over antennas."""
    noise: float
    rx_antennas: tuple[int, ...]
    streams: tuple[int, ...]
    """How many each user gets."""
    antenna_error: Array
    """[rx]: the error variance of each entry in that row of H."""
    subband: int = 1
    """Runs of this many tones must give each stream to one user."""
    antenna_limit: bool = False
    """Whether no antenna may send more than power / tx, as a mean over tones. A scheme may
    ignore it: design() fits the result under the limit."""
    groups: tuple[int, ...] | None = None
    """Each user's group, counted from 0, where each group has a common stream of its own."""

    @property
    def tx_antennas(self) -> int:
        return int(self.H.shape[-1])

    @property
    def csi_error(self) -> float:
        """The mean error variance of one entry of H."""
        return float(sum(self.antenna_error.tolist()) / len(self.antenna_error))

    @property
    def rows(self) -> list[slice]:
        """Each user's rows of H."""
        return slices(self.rx_antennas)

    @property
    def owners(self) -> Array:
        """[stream]: each stream's user, in the users' order."""
        return np.arange(len(self.streams)).repeat(self.streams)

    @property
    def members(self) -> Array:
        """[user, group]: who decodes each common stream."""
        return membership(self.groups, len(self.streams))

    @property
    def regularisation(self) -> float:
        """The MMSE loading of the Gram matrix. Channel error counts as noise of the same power."""
        return sum(self.streams) * (self.noise / self.power + self.csi_error)

    @cached_property
    def modes(self) -> Array:
        """[..., stream, rx]: an antenna for each stream, or a user's strongest receive directions
        where it has fewer streams than antennas."""
        if self.streams == self.rx_antennas:
            return np.eye(self.H.shape[-2], dtype=complex)
        return block_diagonal(
            [
                np.eye(count) if count == antennas else left_modes(self.H[..., rows, :], count)
                for rows, antennas, count in zip(
                    self.rows, self.rx_antennas, self.streams, strict=True
                )
            ]
        )

    @property
    def stream_channels(self) -> Array:
        """[..., tone, stream, tx]: H through the `modes`."""
        return self.H if self.streams == self.rx_antennas else self.modes @ self.H

    @cached_property
    def whitened(self) -> Array:
        """H over noise of unit variance. Channel error lets through a share of all that is sent,
        cancelled or not, and that counts as noise."""
        return self.H / np.sqrt(self.noise + self.antenna_error * self.power)[:, None]

    @cached_property
    def selectors(self) -> Array:
        """[user, antenna, rx]: picks each user's rows, and pads them with zeros to one size."""
        most, count = max(self.rx_antennas), self.H.shape[-2]
        return np.array(
            [np.eye(most, own.stop - own.start) @ np.eye(count)[own] for own in self.rows]
        )

    def pooled(self, values: Array) -> Array:
        """Replaces values [..., tone, any] by their means over each subband."""
        if self.subband == 1:
            return values
        band = np.arange(values.shape[-2]) // self.subband
        sums = np.add.reduceat(values, np.arange(0, len(band), self.subband), axis=-2)
        return np.asarray((sums / np.bincount(band)[:, None])[..., band, :])

    def require_antennas(self, name: str) -> None:
        """Refuses more streams than a scheme that nulls them can separate."""
        if sum(self.streams) > self.tx_antennas:
            raise TooFewAntennas(
                f"{name} needs {sum(self.streams)} transmit antennas for users with "
                f"{self.streams}; got {self.tx_antennas}. "
                "Drop a user, lower streams, or use mmse or czf-sesam."
            )


def antenna_counts(rx_antennas: Any, rows: int) -> tuple[int, ...]:
    """Checks `rx_antennas` against a channel with this many rows."""
    if rx_antennas is None:
        return (1,) * rows
    if not isinstance(rx_antennas, (list, tuple)) and np.ndim(rx_antennas) == 0:
        each = checks.whole("rx_antennas", rx_antennas, 1, rows)
        rx_antennas = [each] * (rows // each)
    counts = tuple(checks.whole("rx_antennas", each, 1, MAX_ANTENNAS) for each in rx_antennas)
    if sum(counts) != rows:
        raise ValueError(f"rx_antennas {counts} add up to {sum(counts)}, but H has {rows} rows")
    return counts


def checked_downlink(
    H: Any,
    power: Any,
    noise: Any,
    rx_antennas: Any,
    streams: Any,
    csi_error: Any,
    subband: Any = 1,
    streams_per_antenna: int = 1,
) -> Downlink:
    H = checks.channel_array("H", H)
    rx, tx = H.shape[-2:]
    if max(rx, tx) > MAX_ANTENNAS:
        raise ValueError(f"H may have {MAX_ANTENNAS} rows and columns; got {rx} by {tx}")
    plain = H.size * _TINY**2 <= np.vdot(H, H).real <= _HUGE**2  # which is far quicker to see
    if not plain and not _TINY <= (largest := np.abs(H).max()) <= _HUGE:
        raise ValueError(
            f"H's largest entry is {largest:g}; it must lie from {_TINY:g} to {_HUGE:g}. Rescale H."
        )
    counts = antenna_counts(rx_antennas, rx)
    usual = [min(count, tx) for count in counts]
    most = [min(streams_per_antenna * count, tx) for count in counts]
    wanted = checks.per_user("streams", usual if streams is None else streams, len(counts))
    errors = checks.per_user("csi_error", csi_error, len(counts))
    return Downlink(
        H,
        checks.number("power", power, _TINY, _HUGE),
        checks.number("noise", noise, _TINY**2, _HUGE**2),
        counts,
        tuple(checks.whole("streams", n, 1, top) for n, top in zip(wanted, most, strict=True)),
        np.array([checks.number("csi_error", each, 0, _HUGE) for each in errors]).repeat(counts),
        checks.whole("subband", subband, 1, 1 << 20),
    )
