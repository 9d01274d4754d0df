# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's design, laid onto the subchannels of a frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from math import comb
from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding import Precoding
from ..precoding.matrices import quotient, slices, squared
from ..precoding.structure import COMBINERS

_NEGLIGIBLE = 1e-3
"""Interference this far under the noise is not worth a modulo."""
_ROUGH = 2e-3
"""Beams that jump about by this share of their power are held over each row."""


class Belief(NamedTuple):
    """What the base station expects of a user, in units of that user's noise."""

    channel: Array
    """[row, rx, tx]"""
    error: float = 0
    """The variance of each entry."""
    detector: _core.Detector = _core.Detector.mmse


Beliefs = Mapping[int, Belief]


def beliefs_from(
    H: Array,
    rx_antennas: Sequence[int],
    error: float = 0,
    detector: _core.Detector = _core.Detector.mmse,
) -> dict[int, Belief]:
    """Each user's part of H[row, rx, tx]."""
    return {k: Belief(H[:, own], error, detector) for k, own in enumerate(slices(rx_antennas))}


class Cancellation(IntEnum):
    """What the encoder does about the earlier streams. lib/phy/frame/plan.h describes each."""

    NONE = 0
    MODULO = 1
    CODE = 2
    SHAPING = 3


@dataclass(eq=False)
class Beams:
    """Columns are the streams in encoding order, and then the common one."""

    config: _core.LinkConfig
    forward: Array
    """[row, tx, column]"""
    owners: Array
    """[band, column]: -1 where it is unused, and 0 where the common stream is used."""
    cancellations: Array
    """[column]"""
    common_users: list[int] = field(default_factory=list)
    combiner: str = "mmse"
    real: bool = False
    filter: _core.AgreedFilter = _core.AgreedFilter.nulling
    smooth: bool = False
    """Whether tones may be interpolated between rows."""
    header_format: int = 0
    harq: bool = False
    has_code: bool = False
    """Whether streams may use the dirty-paper code."""
    pools_power: bool = True
    """Whether the others may take over the power of what is silenced."""
    feedback: Array = field(default_factory=lambda: np.zeros(0))
    """[row, stream, stream], through the receivers' own filters. predict() sets it."""

    @classmethod
    def of(cls, config: _core.LinkConfig, made: Precoding, beliefs: Beliefs, code: bool) -> "Beams":
        """From a design for the users in `beliefs`. With `code`, the dirty-paper code cancels."""
        users, starts, grid = list(beliefs), config._grid.row_starts, config._grid
        owners = np.maximum.reduceat(made.user, starts[:-1] if config.subband else [0])
        owners = np.broadcast_to(owners, (len(starts) - 1, owners.shape[1]))
        steady = (made.user == owners.repeat(np.diff(starts), 0)) | (made.user < 0)
        if not steady.all() or owners.shape[1] > config.streams:
            where = f"in a subband of {config.subband} tones" if config.subband else "on all tones"
            raise ValueError(
                f"the scheme does not fit the link, which carries up to {config.streams} streams, "
                f"each with one owner {where}. For owners that change, give the LinkConfig a "
                "smaller subband."
            )
        count, shared = owners.shape[1], made.common.any()
        forward = np.zeros((*made.common.shape, config.streams + 1), complex)
        forward[..., :count], forward[..., -1] = made.forward, made.common
        laid = cls(
            config,
            forward,
            np.full((len(owners), config.streams + 1), -1),
            np.zeros(config.streams + 1, int),
            users if shared else [],
            made.combiner,
            made.real,
            has_code=code,
        )
        laid.owners[:, :count] = np.array([*users, -1])[owners]
        laid.owners[:, -1] = 0 if shared else -1
        cancels = _cancels(made, beliefs)
        idle = Cancellation.SHAPING if code and not grid.fields.mixes else Cancellation.NONE
        laid.cancellations[:-1] = idle
        laid.cancellations[:count][cancels] = Cancellation.CODE if code else Cancellation.MODULO
        if grid.comb > 1:
            laid._line_up()
        if grid.fields.levels:
            laid._agree_on_filter(beliefs)
        return laid

    def _line_up(self) -> None:
        """Turns each beam to continue that of the row before, and sees if it is then smooth."""
        forward = self.forward
        steps = np.angle((forward[:-1].conj() * forward[1:]).sum(axis=1))
        # Real streams are told apart by their phases, so those turn together.
        forward[1:] *= np.exp(-1j * np.cumsum(steps[:, :1] if self.real else steps, axis=0))[
            :, None
        ]
        starts = self.config._grid.row_starts
        run = min(starts[1], 5) if self.config.subband else 5
        whole = forward[: len(forward) // starts[1] * starts[1]].reshape(
            -1, starts[1], *forward.shape[1:]
        )
        bends = squared(np.diff(whole, run - 1, axis=1)).sum(axis=(2, 3)) / comb(
            2 * run - 2, run - 1
        )
        self.smooth = bool(np.median(bends) < _ROUGH * squared(forward).sum() / len(forward))

    def _agree_on_filter(self, beliefs: Beliefs) -> None:
        """An MMSE filter turns with the errors in weak streams' pilots, and with what the other
        users' beams leak. It then lets back in what was cancelled for the filter foreseen, and so
        must earn that risk."""
        kinds = _core.AgreedFilter
        self.filter = kinds.mmse
        if max(self.config.rx_antennas) == 1 or not self.cancels.any():
            return
        leak = np.mean([belief.error for belief in beliefs.values()])
        risks_db = {kinds.matched: 0.0, kinds.mmse: 0.3 + 2 * leak / (1 + leak)}
        if self.config.version > 1:
            risks_db[kinds.nulling] = 0
        worth = {}
        for self.filter, risk_db in risks_db.items():
            sinr_db = self.predict(self.header(), beliefs, np.inf) - risk_db
            worth[self.filter] = np.log1p(10 ** (sinr_db / 10)).sum()
        self.filter = max(worth, key=worth.__getitem__)

    @property
    def cancels(self) -> Array:
        return (self.cancellations == Cancellation.MODULO) | (
            self.cancellations == Cancellation.CODE
        )

    @property
    def users(self) -> list[int]:
        """Those that it serves."""
        return sorted({*self.owners[:, :-1].flat, *self.common_users} - {-1})

    def by_row(self, values: Array) -> Array:
        """From values [band, ...]."""
        return values.repeat(np.diff(self.config._grid.row_starts), 0)

    def header(self) -> _core.Header:
        """It has no constellations or rates yet."""
        return _core.Header(
            self.config,
            self.owners,
            self.cancellations.tolist(),
            self._boosts_db(),
            sum(1 << user for user in self.common_users),
            COMBINERS.index(self.combiner),
            self.filter,
            self.real,
            self.smooth or self.config._grid.comb == 1,
            self.header_format,
            self.harq,
        )

    def _boosts_db(self) -> list[int]:
        """Where streams cancel, all their pilots get about one power."""
        if not (self.config._grid.fields.levels and self.cancels.any()):
            return [0] * len(self.cancellations)
        used = (self.by_row(self.owners) >= 0).sum(axis=0)
        powers = squared(self.forward).sum(axis=(0, 1))
        gains = quotient(used * powers.sum(), powers * used.sum())
        gains_db = 10 * np.log10(np.where(gains > 0, gains, 1))
        return np.rint(gains_db).clip(-20, 30).astype(int).tolist()

    def plan(self, header: _core.Header) -> _core.Plan:
        return _core.Plan(header, self.forward, self.feedback)

    def keep(self, used: Array) -> None:
        """Silences the other subchannels [band, column]."""
        kept = self.forward * self._spread(used)
        gain = quotient(squared(self.forward).sum(), squared(kept).sum())
        self.forward = kept * np.sqrt(gain if self.pools_power else 1)
        self.owners = np.where(used, self.owners, -1)
        self.common_users = self.common_users if used[:, -1].any() else []
        if not self.config.subband:  # a stream with nothing left before it needs no modulo
            first = used[0].argmax()
            self.cancellations[first] *= self.cancellations[first] != Cancellation.MODULO

    def _spread(self, used: Array) -> Array:
        return self.by_row(used)[:, None, :]

    def predict(self, header: _core.Header, beliefs: Beliefs, pilot_symbols: float) -> Array:
        """The SINRs in dB after the users' own filters, [row, column], where the common stream
        has a column for each of its users."""
        count = self.config.streams
        sinr = np.zeros(
            (sum(np.diff(self.config._grid.row_starts)), count + len(self.common_users))
        )
        self.feedback = np.zeros((len(sinr), count, count), complex)
        for user in self.users:
            own = self._sinrs(header, user, beliefs[user], pilot_symbols)
            sinr[:, :count] += own[:, :count]
            if user in self.common_users:
                sinr[:, count + self.common_users.index(user)] = own[:, -1]
        return 10 * np.log10(np.maximum(sinr, 1e-3))

    def _sinrs(self, header: _core.Header, user: int, belief: Belief, pilots: float) -> Array:
        """One user's [row, column], which are zero but on its own. Adds its part of `feedback`."""
        own = self.by_row(self.owners) == user
        own[:, -1] = user in self.common_users
        leaks = belief.error * squared(self.forward).sum(axis=1)
        # The dedicated pilots show a user its own streams, so only the others' error disturbs,
        # and that of its own which the encoder cancels. The pilots' noise adds a share for each
        # stream that the user must separate or cancel.
        noise = 1 + (leaks * ~own).sum(axis=1, keepdims=True)
        missed = (np.cumsum(leaks * own, axis=1) - leaks * own) * self.cancels
        extra = (missed + own.sum(axis=1, keepdims=True) / pilots) / noise
        precoded = belief.channel @ self.forward / np.sqrt(noise)[..., None]
        filters, sinr = header.filters(user, belief.detector, precoded)
        luck: Array | float = 1
        if self.cancels.any():
            gains = filters[:, :-1] @ precoded[..., :-1]
            self.feedback += np.tril(gains, -1) * self.cancels[:-1, None]
            # The user divides by its true gain, and the encoder by the one that it believed.
            cancelled = np.pad(squared(np.tril(gains, -1)).sum(axis=-1), [(0, 0), (0, 1)])
            extra += leaks * cancelled * self.cancels / noise
        if belief.error:  # it adds to a stream's own gain, and fades: e^-0.577 of it counts in dB
            known = squared(precoded).mean(axis=1) * noise
            luck = 1 + 0.56 * quotient(leaks, known) / own.sum(axis=1, keepdims=True).clip(1) ** 2
        return luck * sinr / (1 + sinr * extra * squared(filters).sum(axis=-1) / (1 + self.real))


def _cancels(made: Precoding, beliefs: Beliefs) -> Array:
    """[stream]: whether the encoder should cancel anything for it. A user that cancels its own
    streams once it has decoded them is left to do so, which spares it the modulo's loss."""
    known = squared(made.feedback)
    harm = _NEGLIGIBLE * squared(made.receive).sum(axis=-1)
    cancels = (known.sum(axis=-1) > harm).any(axis=0)
    for k, belief in enumerate(beliefs.values()):
        if belief.detector in (_core.Detector.sic, _core.Detector.ml):
            for j in np.flatnonzero(cancels & ((made.user == k) | (made.user < 0)).all(axis=0)):
                decoded = (made.user == k) & ~cancels
                cancels[j] = ((known[:, j] * ~decoded).sum(axis=-1) > harm[:, j]).any()
    return np.asarray(cancels)


class ChosenBeams(Beams):
    """A codebook's entries, as one user chose and rated them."""

    @classmethod
    def from_entries(cls, config: _core.LinkConfig, user: int, entries: Array, real: bool) -> Beams:
        count, columns = entries.shape[-1], np.arange(config.streams + 1)
        forward = np.pad(entries, [(0, 0), (0, 0), (0, len(columns) - count)])
        owners = np.tile(np.where(columns < count, user, -1), (len(config._grid.row_starts) - 1, 1))
        return cls(config, forward, owners, 0 * columns, real=real)

    def _sinrs(self, header: _core.Header, user: int, belief: Belief, pilots: float) -> Array:
        sinr, used = np.zeros(self.forward.shape[::2]), self.owners[0] == user
        sinr[:, : belief.channel.shape[1]] = squared(belief.channel).sum(axis=-1)
        return np.asarray(sinr * used / (1 + used.sum() / pilots))
