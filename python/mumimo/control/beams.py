# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's design, laid onto the subchannels of a frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding import Precoding
from ..precoding.matrices import column_energies, product, quotient, row_energies, slices, squared
from ..precoding.structure import COMBINERS

_NEGLIGIBLE = 1e-3
"""Interference this far under the noise is not worth a modulo."""
FIXED_RATE_CODES = {name: n for n, name in enumerate(_core.FIXED_RATE_CODES) if name}
CANCELLERS = ("modulo", "code", *FIXED_RATE_CODES)
_DECODING = (_core.Detector.sic, _core.Detector.ml)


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


_CANCELLING: frozenset[int] = frozenset([Cancellation.MODULO, Cancellation.CODE])


@dataclass(eq=False)
class Beams:
    """Columns are the streams in encoding order, and then the common ones."""

    config: _core.LinkConfig
    forward: Array
    """[row, tx, column]"""
    owners: Array
    """[band, column]: -1 where it is unused, and 0 where a common stream is used."""
    cancellations: list[int]
    """[column]"""
    groups: list[list[int]] = field(default_factory=list)
    """The users of the last column's common stream, of that before it, and so on."""
    combiner: str = "mmse"
    real: bool = False
    filter: _core.AgreedFilter = _core.AgreedFilter.nulling
    smooth: bool = False
    """Whether tones may be interpolated between rows."""
    header_format: int = 0
    harq: bool = False
    cancel: str = "modulo"
    """Or "code", for the link's dirty-paper code where it gains, or one of FIXED_RATE_CODES."""
    pools_power: bool = True
    """Whether the others may take over the power of what is silenced."""
    feedback: Array = field(default_factory=lambda: np.zeros(0))
    """[row, stream, stream], through the receivers' own filters. predict() sets it."""

    @classmethod
    def of(
        cls, config: _core.LinkConfig, made: Precoding, beliefs: Beliefs, cancel: str
    ) -> "Beams":
        """From a design for the users in `beliefs`."""
        users, grid, shared = list(beliefs), config._grid, bool(np.count_nonzero(made.common))
        commons, code = made.common_beams, cancel != "modulo"
        arrays = _core.laid_out(config, made.forward, commons[..., 0], made.user, users, shared)
        if arrays is None:
            where = f"in a subband of {config.subband} tones" if config.subband else "on all tones"
            raise ValueError(
                f"the scheme does not fit the link, which carries up to {config.streams} streams, "
                f"each with one owner {where}. For owners that change, give the LinkConfig a "
                "smaller subband."
            )
        groups = [users] if shared else []
        if shared and made.groups:
            groups = [
                [k for k, g in zip(users, made.groups, strict=True) if g == n]
                for n in range(commons.shape[-1])
            ]
            arrays[0][..., -len(groups) :], arrays[1][:, -len(groups) :] = commons[..., ::-1], 0
        mixes = grid.fields.mixes and cancel not in FIXED_RATE_CODES
        idle = Cancellation.SHAPING if code and not mixes else Cancellation.NONE
        how = Cancellation.CODE if code else Cancellation.MODULO
        cancellations = [idle] * config.streams + [Cancellation.NONE]
        cancellations[len(cancellations) - len(groups) :] = [Cancellation.NONE] * len(groups)
        for stream in _cancelling_streams(made, beliefs):
            cancellations[stream] = how
        laid = cls(
            config,
            arrays[0],
            arrays[1],
            list(map(int, cancellations)),
            groups,
            made.combiner,
            made.real,
            cancel=cancel,
        )
        if grid.comb > 1:
            laid.smooth = _core.line_up(config, laid.forward, made.real)
        if grid.fields.levels:
            laid._agree_on_filter(beliefs)
        return laid

    def _agree_on_filter(self, beliefs: Beliefs) -> None:
        """An MMSE filter turns with the errors in weak streams' pilots, and with what the other
        users' beams leak. It then lets back in what was cancelled for the filter foreseen, and so
        must earn that risk."""
        kinds = _core.AgreedFilter
        self.filter = kinds.mmse
        if not self.cancels or max(self.config.rx_antennas) == 1:
            return
        leak = np.mean([belief.error for belief in beliefs.values()])
        risks_db = {kinds.matched: 0.0, kinds.mmse: 0.3 + 2 * leak / (1 + leak)}
        if self.config.version > 1:
            risks_db[kinds.nulling] = 0
        worth = {}
        for self.filter, risk_db in risks_db.items():
            sinrs = self.predict(self.header(), beliefs, np.inf)
            worth[self.filter] = np.log1p(sinrs * 10 ** (-risk_db / 10)).sum()
        self.filter = max(worth, key=worth.__getitem__)

    @property
    def cancels(self) -> bool:
        """Whether any stream cancels the earlier ones."""
        return not _CANCELLING.isdisjoint(self.cancellations)

    @property
    def has_code(self) -> bool:
        return self.cancel != "modulo"

    @property
    def users(self) -> list[int]:
        """Those that it serves."""
        private = self.owners[:, : -max(len(self.groups), 1)].ravel().tolist()
        return sorted({*private}.union(*self.groups) - {-1})

    def header(self) -> _core.Header:
        """It has no constellations or rates yet."""
        return _core.Header(
            self.config,
            self.owners,
            self.cancellations,
            self._boosts_db(),
            [sum(1 << user for user in group) for group in self.groups],
            COMBINERS.index(self.combiner),
            self.filter,
            self.real,
            self.smooth or self.config._grid.comb == 1,
            self.header_format,
            self.harq,
            FIXED_RATE_CODES.get(self.cancel, 0),
        )

    def _boosts_db(self) -> list[int]:
        """Where streams cancel, all their pilots get about one power."""
        if not (self.cancels and self.config._grid.fields.levels):
            return [0] * len(self.cancellations)
        return list(_core.pilot_boosts(self.config, self.owners, column_energies(self.forward)))

    def plan(self, header: _core.Header) -> _core.Plan:
        return _core.Plan(header, self.forward, self.feedback)

    def keep(self, used: Array) -> None:
        """Silences the other subchannels [band, column]."""
        kept = self.forward * self._spread(used)
        gain = quotient(squared(self.forward).sum(), squared(kept).sum())
        self.forward = kept * np.sqrt(gain if self.pools_power else 1)
        self.owners = np.where(used, self.owners, -1)
        self.groups = [
            group if used[:, -1 - n].any() else [] for n, group in enumerate(self.groups)
        ]
        if not self.config.subband:  # a stream with nothing left before it needs no modulo
            first = used[0].argmax()
            self.cancellations[first] *= self.cancellations[first] != Cancellation.MODULO

    def _spread(self, used: Array) -> Array:
        return used.repeat(np.diff(self.config._grid.row_starts), 0)[:, None, :]

    def predict(self, header: _core.Header, beliefs: Beliefs, pilot_symbols: float) -> Array:
        """The SINRs after the users' own filters, [row, column], where the common stream has a
        column for each of its users."""
        served = [(user, beliefs[user]) for user in self.users]
        if not served:
            self.feedback = np.zeros(0)
            return np.zeros((len(self.forward), self.config.streams))
        H = np.concatenate([belief.channel for _, belief in served], axis=1)
        sinrs, self.feedback = _core.predicted_sinrs(
            header,
            [(user, belief.error, belief.detector) for user, belief in served],
            product(H, self.forward),
            column_energies(self.forward),
            pilot_symbols,
        )
        return np.asarray(sinrs)


def _cancelling_streams(made: Precoding, beliefs: Beliefs) -> list[int]:
    """Those for which the encoder should cancel anything. A user that cancels its own streams once
    it has decoded them is left to do so, which spares it the modulo's loss."""
    if not np.vdot(made.feedback, made.feedback):
        return []
    harm = _NEGLIGIBLE * row_energies(made.receive)
    cancels = np.logical_or.reduce(row_energies(made.feedback) > harm)
    for k, belief in enumerate(beliefs.values()):
        if belief.channel.shape[1] > 1 and belief.detector in _DECODING:
            for j in np.flatnonzero(cancels & ((made.user == k) | (made.user < 0)).all(axis=0)):
                undecoded = (made.user != k) | cancels
                cancels[j] = (row_energies(made.feedback[:, j] * undecoded) > harm[:, j]).any()
    return [stream for stream, needed in enumerate(cancels.tolist()) if needed]


class ChosenBeams(Beams):
    """A codebook's entries, as one user chose and rated them."""

    @classmethod
    def from_entries(cls, config: _core.LinkConfig, user: int, entries: Array, real: bool) -> Beams:
        count, columns = entries.shape[-1], np.arange(config.streams + 1)
        forward = np.pad(entries, [(0, 0), (0, 0), (0, len(columns) - count)])
        owners = np.tile(np.where(columns < count, user, -1), (len(config._grid.row_starts) - 1, 1))
        return cls(config, forward, owners, [0] * len(columns), real=real)

    def predict(self, header: _core.Header, beliefs: Beliefs, pilot_symbols: float) -> Array:
        sinrs, used = np.zeros((len(self.forward), self.config.streams)), self.owners[0, :-1] >= 0
        for user in self.users:
            sinrs[:, : beliefs[user].channel.shape[1]] = row_energies(beliefs[user].channel)
        return np.asarray(sinrs * used / (1 + used.sum() / pilot_symbols))
