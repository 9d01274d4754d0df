# SPDX-License-Identifier: GPL-3.0-or-later
"""From the SINRs that beams promise to each subchannel's constellation and each codeword's rate."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..precoding.matrices import squared
from .beams import Beams, Beliefs, Cancellation
from .modulation import CODE_GAP_DB, MIN_RATE, MODULATIONS, information, modulation_name

_LEVEL_SINRS, _LEVEL_BITS = np.array(_core.LEVEL_SINRS), np.array(_core.LEVEL_BITS)
_LEVEL_EDGES = np.sqrt(_LEVEL_SINRS[2:] * _LEVEL_SINRS[1:-1])
_LEAST_SINR = 10 ** (np.array([-9.0, -2.5]) / 10)
"""For a subchannel to be worth its power, without and with a modulo."""
_SYNDROME_GAP_DB = 1.6
_MOST_SYNDROME = 246
"""In 1 / RATE_STEPS. Longer checks would fail on one weak tone."""
_GRID_DB = np.arange(-30, 45, 0.25)


def level_for(bits: Array) -> Array:
    """The highest that gives so many, off the trellis."""
    return np.searchsorted(_LEVEL_BITS[0], bits, "right") - 1


def _nearest_levels(sinr: Array) -> Array:
    return 1 + np.searchsorted(_LEVEL_EDGES, sinr)


def _carried(sinr_db: Array, bits: Array, levels: Array, how: Array) -> tuple[Array, Array]:
    """The information in a cell's LDPC-coded bits, and in one of the two on its trellis."""
    tiles, trellis = how != Cancellation.NONE, how >= Cancellation.CODE
    alpha = np.where(tiles & (levels > 0), 1 / (1 + 1 / _LEVEL_SINRS[levels]), 1)

    def folded_db(gap_db: float, period: float) -> Array:
        """After Costa's scaling. On the trellis, of a modulo with this period on its line."""
        error = (1 - alpha) ** 2 + alpha**2 * 10 ** ((gap_db - sinr_db) / 10)
        size = np.where(trellis, period**2 / 12 / _core.SHAPING_DISTORTION, 1)
        return 10 * np.log10(size / error)

    ldpc = bits * information(folded_db(CODE_GAP_DB, 1), bits, tiles)
    if not trellis.any():
        return ldpc, 0 * ldpc
    return ldpc, trellis * information(folded_db(_SYNDROME_GAP_DB, 2), 2, True)


@cache
def _efficiencies(how: Cancellation) -> Array:
    """Bits in a cell, on _GRID_DB."""
    levels = _nearest_levels(10 ** (_GRID_DB / 10))
    bits = _LEVEL_BITS[int(how >= Cancellation.CODE), levels]
    ldpc, syndrome = _carried(_GRID_DB, bits, levels, np.array(how))
    return ldpc + 2 * syndrome


class Correction:
    """What experience adds to the predicted SINR of one of a user's codewords, in dB.

    It follows the mean error of the predictions, and keeps a margin for their spread. Both fade
    within some tens of frames. Only a small trim for the decoder's own needs adds up failures.
    """

    def __init__(self, harq: bool) -> None:
        self._caution, self._target = (0.5, 0.08) if harq else (1.2, 0.02)
        self._bias_db = self._variance = self._trim_db = 0.0
        self._count = 0

    @property
    def db(self) -> float:
        return self._bias_db - self._caution * self._variance**0.5 - self._trim_db

    def learn(
        self, predicted_db: float, used_db: float, result: _core.CodewordResult, lag: int
    ) -> None:
        """`used_db` is what the correction was when that frame was planned, `lag` frames ago."""
        failed, error_db = result.failures / max(result.blocks, 1), result.sinr_db - predicted_db
        if failed or np.isnan(error_db):  # neither pilots nor the other blocks show all the harm
            harm_db = 1.5 * (failed > 0) - 4 * failed
            error_db = np.fmin(error_db, used_db + self._trim_db + harm_db)
        surprise_db = float(np.clip(error_db, -30, 30)) - self._bias_db
        self._count += 1
        # A fade that has passed by the time that it is heard of is better not followed.
        share = min(0.12, 0.5 / lag)
        self._bias_db += max(share, 1 / self._count) * surprise_db
        self._variance += 0.7 * share * (surprise_db**2 * (self._count > 1) - self._variance)
        step_db = max(share, 2 / (self._count + 4)) * (failed - self._target)
        self._trim_db = min(max(self._trim_db + step_db, -1), 2)

    def relax(self) -> None:
        """For a frame in which it was weighed and not used. A bad start would otherwise last."""
        self._bias_db *= 0.95
        self._variance *= 0.9


Predictions = dict[tuple[int, int], tuple[Correction, float, float]]
"""By user and codeword label: what corrects it, its predicted SINR in dB, and that correction."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A frame's plan, and what it should give."""

    plan: _core.Plan
    shares: Array
    """Each user's bits in a payload cell."""
    modulations: dict[int, str]
    predictions: Predictions
    rooms: dict[tuple[int, int], int]
    """Each codeword's bytes for packets, by user and label. The common one's user is -1."""

    @property
    def corrections(self) -> set[Correction]:
        return {correction for correction, _, _ in self.predictions.values()}

    def sinr_db(self, user: int, label: int) -> float:
        """Of a codeword, as corrected. Minus infinity if it is silent."""
        return sum(self.predictions.get((user, label), (None, -np.inf))[1:])


class Readings:
    """Who decodes what. A private codeword has one reading, and the common one has one for each of
    its users. Columns are those of Beams.predict()."""

    def __init__(self, beams: Beams, header: _core.Header) -> None:
        words, count, sharers = header.codewords, beams.config.streams, len(beams.common_users)
        private = [word for word in words if word[0] >= 0]
        self.names = private + [(user, count) for user in beams.common_users]
        """The user and the label of each."""
        self.places = [
            (user, -1 if label == count else sum(k == user for k, _ in private[:n]))
            for n, (user, label) in enumerate(self.names)
        ]
        """The user and the place among its codewords, which outlasts a change of streams."""
        self.stream = np.minimum(np.arange(count + sharers), count)
        """[column]"""
        word = beams.by_row(header.codeword_of)[:, self.stream]
        self.index = np.where(word < 0, -1, word + np.arange(count + sharers) - self.stream)
        """[row, column]; -1 where it is unused."""
        self._private, self._streams = len(private), count

    def totals(self, values: Array) -> Array:
        """[reading], from values [row, column]."""
        return np.bincount(self.index.ravel() + 1, values.ravel(), len(self.names) + 1)[1:]

    def means(self, values: Array) -> Array:
        return self.totals(values) / self.totals(np.ones(values.shape))

    def by_codeword(self, values: Array) -> Array:
        """From [reading]. Its worst user limits the common one."""
        private, common = np.split(values, [self._private])
        return np.append(private, common.min()) if len(common) else private

    def by_stream(self, values: Array) -> Array:
        """[any, stream + 1] from [any, column], likewise."""
        private, common = np.split(values, [self._streams], axis=1)
        return np.column_stack([private, common.min(axis=1) if common.size else 0 * values[:, 0]])


def mean_sinrs_db(beams: Beams, readings: Readings, sinr_db: Array) -> Array:
    """[reading]. A tone that water-filling left dry measures about -3 dB behind a modulo."""
    tiles = beams.cancellations[readings.stream] != Cancellation.NONE
    return readings.means(np.where(tiles, sinr_db.clip(-3), sinr_db))


class RateControl:
    """A `modulation` or a `code_rate` is used in place of the choice."""

    def __init__(
        self,
        config: _core.LinkConfig,
        harq: bool = False,
        modulation: str | None = None,
        code_rate: float | None = None,
    ) -> None:
        self._config = config
        self._fields = config._grid.fields
        self._starts = np.array(config._grid.row_starts)
        self._corrections: dict[Hashable, Correction] = {}
        self._harq = harq
        self._bits = self._rate = 0
        if modulation is not None:
            self._bits = MODULATIONS[checks.choice("modulation", modulation, MODULATIONS)]
            if config.version == 1 and (config.subband or self._bits > self._fields.max_bits):
                raise ValueError(f"modulation {modulation} needs version 2 frames on this link")
        if code_rate is not None:
            rate = checks.number("code_rate", code_rate, 0.08, 0.93) + 0.5 / _core.RATE_STEPS
            self._rate = int(self._quantised(np.array(rate)))
        _efficiencies(Cancellation.NONE)  # the tables are made now, and not on the air

    def check(self, beams: Beams) -> None:
        """Refuses a fixed modulation that such beams cannot carry."""
        if self._bits == 1 and (beams.real or beams.cancellations.any()):
            raise ValueError("modulation bpsk needs a linear scheme of complex streams; use qpsk")

    def choose(self, beams: Beams, beliefs: Beliefs, kind: Hashable = None) -> Choice:
        """What no rate suits is silenced, and the rest is redone with its power. Each `kind` of
        plan has corrections of its own."""
        beams.harq = self._harq
        undecided = (
            self._fields.mixes and not self._bits and (beams.cancels.any() or beams.has_code)
        )
        hoped: set[Correction] = set()
        while True:
            header = beams.header()
            readings = Readings(beams, header)
            predicted_db = beams.predict(header, beliefs, self._config._grid.pilots)
            corrections = [self._correction(beams, kind, *place) for place in readings.places]
            hoped.update(corrections)
            sinr_db = predicted_db + np.array([*(c.db for c in corrections), 0])[readings.index]
            if undecided:
                undecided = False
                if self._choose_cancellations(beams, readings, sinr_db):
                    continue
            bits, levels, used = self._constellations(beams, readings, sinr_db)
            if not self._config.subband:  # a stream has all bands or none
                used[:] = used.any(axis=0)
            if self._bits or (used >= (beams.owners >= 0)).all():
                rates = self._rates(beams, readings, sinr_db, bits, levels)
                sizes = np.array([*header.load(bits, levels, *rates), 0])
                used = sizes[header.codeword_of] > 0
            if (used >= (beams.owners >= 0)).all():
                break
            beams.keep(used & (beams.owners >= 0))
        for correction in hoped - set(corrections):
            correction.relax()

        shares, modulations = np.zeros(self._config.users), {}
        for n, (user, _) in reversed(list(enumerate(header.codewords))):
            users, own = [user] if user >= 0 else beams.common_users, bits[header.codeword_of == n]
            shares[users] += 8 * sizes[n] / self._config._grid.payload_cells / len(users)
            if user >= 0:
                name = modulation_name(sorted(own)[len(own) // 2], rates[0][n], beams.real)
                modulations[user] = f"{len(own)} subchannels" if self._config.subband else name
        means_db = mean_sinrs_db(beams, readings, predicted_db).tolist()
        predictions = {
            name: (correction, mean_db, correction.db)
            for name, correction, mean_db in zip(readings.names, corrections, means_db, strict=True)
        }
        rooms = dict(zip(header.codewords, sizes.tolist(), strict=False))
        return Choice(beams.plan(header), shares, modulations, predictions, rooms)

    def _correction(self, beams: Beams, kind: Hashable, user: int, place: int) -> Correction:
        """HARQ mends neither the common stream nor what the trellis carries."""
        mended = self._harq and place >= 0 and not beams.has_code
        key = (kind, user, place, mended)
        if key not in self._corrections:
            self._corrections[key] = Correction(mended)
        return self._corrections[key]

    def _choose_cancellations(self, beams: Beams, readings: Readings, sinr_db: Array) -> bool:
        """A modulo costs more at a low SINR than weak interference does, and the dirty-paper code
        may cost more than the modulo. Returns whether any stream changed."""
        count, how = self._config.streams, beams.cancellations[:-1]
        used, cancelled_db = readings.index[:, :count] >= 0, sinr_db[:, :count]
        left = 10 ** (-cancelled_db / 10) + squared(beams.feedback).sum(axis=-1)
        options = [-10 * np.log10(left), cancelled_db, cancelled_db]
        worth = [
            (np.interp(each_db, _GRID_DB, _efficiencies(kind)) * used).sum(axis=0)
            * (kind <= (Cancellation.CODE if beams.has_code else how))
            for kind, each_db in zip(Cancellation, options, strict=False)
        ]
        best = np.argmax(worth, axis=0)
        best[(best == Cancellation.CODE) & ~beams.cancels[:-1]] = Cancellation.SHAPING
        changed = bool((best != how).any())
        how[:] = best
        return changed

    def _band_means(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts[:-1]) / np.diff(self._starts)[:, None]

    def _constellations(
        self, beams: Beams, readings: Readings, sinr_db: Array
    ) -> tuple[Array, Array, Array]:
        """Each subchannel's bits and level, and whether it is worth sending."""
        tiles = beams.cancellations != Cancellation.NONE
        if self._fields.levels:
            mean = readings.by_stream(np.expm1(self._band_means(np.log1p(10 ** (sinr_db / 10)))))
            levels = _nearest_levels(mean)
            trellis = (beams.cancellations >= Cancellation.CODE).astype(int)
            bits = np.full(levels.shape, self._bits) if self._bits else _LEVEL_BITS[trellis, levels]
            return bits, levels, mean > _LEAST_SINR[tiles.astype(int)]
        bits, most = np.full(beams.owners.shape, self._bits or 2), np.zeros(beams.owners.shape)
        for count in () if self._bits else (2, 1, *range(4, self._fields.max_bits + 1, 2)):
            each = information(sinr_db - CODE_GAP_DB, count, tiles[readings.stream])
            rate = self._quantised(readings.by_stream(self._band_means(each)))
            rate *= rate >= MIN_RATE
            # A smaller constellation wins a near tie: it decodes faster and more surely.
            better = (count * rate > 1.02 * most) & ((count > 1) | ~(tiles | beams.real))
            bits, most = np.where(better, count, bits), np.where(better, count * rate, most)
        return bits, 0 * bits, most > 0

    def _quantised(self, rates: Array) -> Array:
        """In 1 / RATE_STEPS, as the header can say them."""
        step = self._fields.rate_step
        return np.minimum(rates * _core.RATE_STEPS // step * step, self._fields.max_rate).astype(
            int
        )

    def _rates(
        self, beams: Beams, readings: Readings, sinr_db: Array, bits: Array, levels: Array
    ) -> tuple[list[int], list[int]]:
        """Each codeword's LDPC and syndrome rates, from the mean information of their bits."""
        bits, levels = (beams.by_row(each)[:, readings.stream] for each in (bits, levels))
        how = beams.cancellations[readings.stream]
        ldpc, syndrome = _carried(sinr_db, bits, levels, how)
        coded = np.broadcast_to(how >= Cancellation.CODE, bits.shape)
        ldpc, syndrome = (
            readings.by_codeword(readings.totals(carried) / np.maximum(readings.totals(count), 1))
            for carried, count in ((ldpc, bits), (syndrome, coded))
        )
        step = self._fields.syndrome_step
        syndrome = np.minimum(syndrome * _core.RATE_STEPS // step * step, _MOST_SYNDROME)
        ldpc = self._quantised(ldpc).clip(MIN_RATE * bool(self._bits))
        return [self._rate or int(rate) for rate in ldpc], syndrome.astype(int).tolist()
