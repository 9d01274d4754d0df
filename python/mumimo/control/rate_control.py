# SPDX-License-Identifier: GPL-3.0-or-later
"""From the SINRs that beams promise to each subchannel's constellation and each codeword's rate."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .. import _core
from ..checks import Array
from .beams import Beams, Beliefs, Cancellation
from .modulation import CODE_GAP_DB, MIN_RATE, information, modulation_name

_LEVEL_SINRS, _LEVEL_BITS = np.array(_core.LEVEL_SINRS), np.array(_core.LEVEL_BITS)
_LEVEL_EDGES = np.sqrt(_LEVEL_SINRS[2:] * _LEVEL_SINRS[1:-1])
_LEAST_SINR = 10 ** (np.array([-7.0, -2.5]) / 10)
"""For a subchannel to be worth its power, without and with a modulo."""
_SYNDROME_GAP_DB = 1.6
_TARGET_BLOCK_ERRORS = 0.015
_FAILURE_STEP_DB = 0.6


def level_for(bits: Array) -> Array:
    """The highest that gives so many, off the trellis."""
    return np.searchsorted(_LEVEL_BITS[0], bits, "right") - 1


class Correction:
    """What experience adds to the predicted SINR of one of a user's codewords, in dB."""

    def __init__(self) -> None:
        self._bias_db = 0.0
        self._margin_db = 0.2

    @property
    def db(self) -> float:
        return self._bias_db - self._margin_db

    def learn(self, predicted_db: float, result: _core.CodewordResult) -> None:
        if np.isfinite(result.sinr_db):
            self._bias_db += 0.2 * (np.clip(result.sinr_db - predicted_db, -30, 10) - self._bias_db)
        failed = result.failures / max(result.blocks, 1)
        self._margin_db += _FAILURE_STEP_DB * (failed - _TARGET_BLOCK_ERRORS)
        self._margin_db = min(max(self._margin_db, -1), 40)

    def relax(self) -> None:
        """For a frame in which the correction left the codeword with no rate. It would otherwise
        never be tried again."""
        self._bias_db *= 0.95
        self._margin_db *= 0.95


Predictions = dict[tuple[int, int], tuple[Correction, float]]
"""By user and codeword label: what corrects it, and its predicted SINR in dB."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A frame's plan, and what it should give."""

    plan: _core.Plan
    shares: Array
    """Each user's bits in a payload cell."""
    modulations: dict[int, str]
    predictions: Predictions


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
    def __init__(self, config: _core.LinkConfig) -> None:
        self._config = config
        self._fields = config._grid.fields
        self._starts = np.array(config._grid.row_starts)
        self._corrections: dict[tuple[int, int], Correction] = defaultdict(Correction)
        information(np.zeros(1), 2, False)  # its tables are made now, and not on the air

    def choose(self, beams: Beams, beliefs: Beliefs) -> Choice:
        """What no rate suits is silenced, and the rest is redone with its power."""
        hoped: set[tuple[int, int]] = set()
        while True:
            header = beams.header()
            readings = Readings(beams, header)
            hoped.update(readings.places)
            predicted_db = beams.predict(header, beliefs, self._config.pilot_symbols)
            corrections = [self._corrections[place] for place in readings.places]
            sinr_db = predicted_db + np.array([*(c.db for c in corrections), 0])[readings.index]
            bits, levels, used = self._constellations(beams, readings, sinr_db)
            if (used >= (beams.owners >= 0)).all():
                rates = self._rates(beams, readings, sinr_db, bits, levels)
                sizes = np.array([*header.load(bits, levels, *rates), 0])
                used = sizes[header.codeword_of] > 0
            if (used >= (beams.owners >= 0)).all():
                break
            beams.keep(used & (beams.owners >= 0))
        for place in hoped - set(readings.places):
            self._corrections[place].relax()

        shares, modulations = np.zeros(self._config.users), {}
        for n, (user, _) in reversed(list(enumerate(header.codewords))):
            users, own = [user] if user >= 0 else beams.common_users, bits[header.codeword_of == n]
            shares[users] += 8 * sizes[n] / self._config._grid.payload_cells / len(users)
            if user >= 0:
                name = modulation_name(sorted(own)[len(own) // 2], rates[0][n], beams.real)
                modulations[user] = f"{len(own)} subchannels" if self._config.subband else name
        means_db = mean_sinrs_db(beams, readings, predicted_db).tolist()
        predictions = dict(
            zip(readings.names, zip(corrections, means_db, strict=True), strict=True)
        )
        return Choice(beams.plan(header), shares, modulations, predictions)

    def _band_means(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts[:-1]) / np.diff(self._starts)[:, None]

    def _constellations(
        self, beams: Beams, readings: Readings, sinr_db: Array
    ) -> tuple[Array, Array, Array]:
        """Each subchannel's bits and level, and whether it is worth sending."""
        tiles = beams.cancellations != Cancellation.NONE
        if self._fields.levels:
            mean = readings.by_stream(np.expm1(self._band_means(np.log1p(10 ** (sinr_db / 10)))))
            levels = 1 + np.searchsorted(_LEVEL_EDGES, mean)
            trellis = (beams.cancellations >= Cancellation.CODE).astype(int)
            return _LEVEL_BITS[trellis, levels], levels, mean > _LEAST_SINR[tiles.astype(int)]
        bits, most = np.full(beams.owners.shape, 2), np.zeros(beams.owners.shape)
        for count in (2, 1, *range(4, self._fields.max_bits + 1, 2)):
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
        tiles, trellis = how != Cancellation.NONE, how >= Cancellation.CODE
        alpha = np.where(tiles & (levels > 0), 1 / (1 + 1 / _LEVEL_SINRS[levels]), 1)

        def folded_db(gap_db: float, period: float) -> Array:
            """After Costa's scaling. On the trellis, of a modulo with this period on its line."""
            error = (1 - alpha) ** 2 + alpha**2 * 10 ** ((gap_db - sinr_db) / 10)
            return 10 * np.log10(
                np.where(trellis, period**2 / 12 / _core.SHAPING_DISTORTION, 1) / error
            )

        carried = readings.totals(bits * information(folded_db(CODE_GAP_DB, 1), bits, tiles))
        ldpc = readings.by_codeword(carried / np.maximum(readings.totals(bits), 1))
        syndrome = 0 * ldpc
        if trellis.any():
            coded = np.broadcast_to(trellis, bits.shape)
            carried = readings.totals(coded * information(folded_db(_SYNDROME_GAP_DB, 2), 2, True))
            syndrome = readings.by_codeword(carried / np.maximum(readings.totals(coded), 1))
        step = self._fields.syndrome_step
        syndrome = np.minimum(syndrome * _core.RATE_STEPS // step * step, _core.RATE_STEPS - 4)
        return self._quantised(ldpc).tolist(), syndrome.astype(int).tolist()
