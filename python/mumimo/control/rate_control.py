# SPDX-License-Identifier: GPL-3.0-or-later
"""From the SINRs that beams promise to each subchannel's constellation and each codeword's rate."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .. import _core, checks
from ..checks import Array
from .beams import FIXED_RATE_CODES, Beams, Beliefs
from .modulation import MODULATIONS, modulation_name, rate_tables

_COMMON_RISK = 0.03


class Correction:
    """What experience adds to the predicted SINR of one of a user's codewords, in dB.

    It follows the mean error of the predictions, and keeps a margin for their spread. Both fade
    within some tens of frames. Only a small trim for the decoder's own needs adds up failures.
    """

    def __init__(self, harq: bool, first_db: float = 0) -> None:
        self._caution, self._target = (0.5, 0.08) if harq else (1.2, 0.02)
        self._bias_db = first_db
        self._variance = self._trim_db = 0.0
        self._count = 0
        self.syndrome_blocks = 0
        """Of its codeword in the last plan."""
        self.syndrome_cut = 0.0
        """The share that is taken off their rate. A few ruined tones fail them at any SINR, and
        leave the LDPC blocks whole, so they have this loop of their own."""

    @property
    def db(self) -> float:
        return self._bias_db - self._caution * self._variance**0.5 - self._trim_db

    def learn(
        self, predicted_db: float, used_db: float, result: _core.CodewordResult, lag: int
    ) -> None:
        """`used_db` is what the correction was when that frame was planned, `lag` frames ago."""
        failed, error_db = result.failures / max(result.blocks, 1), result.sinr_db - predicted_db
        only_syndromes = 0 < result.failures <= self.syndrome_blocks < result.blocks
        self.syndrome_cut = min(
            max(self.syndrome_cut + 0.04 * (only_syndromes * failed - 0.01), 0), 0.5
        )
        if only_syndromes:
            return
        unknown = math.isnan(error_db)
        if failed or unknown:  # neither pilots nor the other blocks show all the harm
            most_db = used_db + self._trim_db + 1.5 * (failed > 0) - 4 * failed
            error_db = most_db if unknown else min(error_db, most_db)
        surprise_db = min(max(error_db, -30), 30) - self._bias_db
        self._count += 1
        # A fade that has passed by the time that it is heard of is better not followed.
        share = min(0.12, 0.5 / lag)
        self._bias_db += max(share, 1 / self._count) * surprise_db
        self._variance += 0.7 * share * (surprise_db**2 * (self._count > 1) - self._variance)
        step_db = max(share, 2 / (self._count + 4)) * (failed - self._target)
        self._trim_db = min(max(self._trim_db + step_db, -1), 2)

    def relax(self, frames: float = 1) -> None:
        """For frames in which it was weighed and not used. A bad start would otherwise last."""
        self._bias_db *= 0.95**frames
        self._variance *= 0.9**frames
        self._trim_db *= 0.95**frames


Predictions = dict[tuple[int, int], tuple[Correction, float, float]]
"""By user and codeword label: what corrects it, its predicted SINR in dB, and that correction."""
Rooms = dict[int, dict[int, float]]
"""Each user's bytes, by label. A common codeword's are shared out evenly."""


class Choice(NamedTuple):
    """A frame's plan, and what it should give."""

    plan: _core.Plan
    shares: Array
    """Each user's bits in a payload cell."""
    modulations: dict[int, str]
    predictions: Predictions
    rooms: Rooms
    has_common: bool

    def worth(self, weights: Array) -> float:
        """A common block is lost if any of its users fails, and no parity mends it. Its pilots and
        what is left of it also cost the private streams a little."""
        return float(self.shares @ weights) * (1 - _COMMON_RISK * self.has_common)

    @property
    def corrections(self) -> set[Correction]:
        return {correction for correction, _, _ in self.predictions.values()}

    def sinr_db(self, user: int, label: int) -> float:
        """Of a codeword, as corrected. Minus infinity if it is silent."""
        return sum(self.predictions.get((user, label), (None, -np.inf))[1:])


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
        self._tables = rate_tables()
        self._pilots, self._cells = config._grid.pilots, config._grid.payload_cells
        self._corrections: dict[Hashable, Correction] = {}
        self._harq = harq
        self._bits = self._rate = 0
        if modulation is not None:
            self._bits = MODULATIONS[checks.choice("modulation", modulation, MODULATIONS)]
            if config.version == 1 and (config.subband or self._bits > self._fields.max_bits):
                raise ValueError(f"modulation {modulation} needs version 2 frames on this link")
        if code_rate is not None:
            rate = checks.number("code_rate", code_rate, 0.08, 0.93) + 0.5 / _core.RATE_STEPS
            self._rate = _core.quantised_rate(self._fields, rate)

    @property
    def fixed(self) -> bool:
        return bool(self._bits or self._rate)

    def check(self, beams: Beams) -> None:
        """Refuses a fixed modulation that such beams cannot carry."""
        if self.fixed and beams.cancel in FIXED_RATE_CODES:
            raise ValueError(
                f"{beams.cancel} has its own points: leave out modulation and code_rate"
            )
        if self._bits == 1 and (beams.real or any(beams.cancellations)):
            raise ValueError("modulation bpsk needs a linear scheme of complex streams; use qpsk")

    def choose(self, beams: Beams, beliefs: Beliefs, kind: Hashable = None) -> Choice:
        """What no rate suits is silenced, and the rest is redone with its power. Each `kind` of
        plan has corrections of its own."""
        beams.harq = self._harq
        undecided = (beams.cancels or beams.has_code) and self._fields.mixes and not self._bits
        undecided &= beams.cancel not in FIXED_RATE_CODES
        hoped: set[Correction] = set()
        while True:
            header = beams.header()
            readings = _core.Readings(header, beams.predict(header, beliefs, self._pilots))
            readers = readings.readers()
            corrections = [self._correction(beams, kind, user, place) for user, _, place in readers]
            corrections_db = [each.db for each in corrections]
            hoped.update(corrections)
            readings.correct(corrections_db, [each.syndrome_cut for each in corrections])
            if undecided:
                undecided = False
                best = readings.best_cancellations(self._tables, beams.feedback, beams.has_code)
                if best != beams.cancellations[:-1]:
                    beams.cancellations[:-1] = best
                    continue
            kept = readings.choose_constellations(self._tables, self._bits)
            if kept is None or self._bits:
                readings.choose_rates(self._tables, self._rate, bool(self._bits))
                loads = header.loads()
                sizes = [load[1] for load in loads]
                if all(sizes):
                    break
                kept = np.array([*sizes, 0])[header.codeword_of] > 0
            beams.keep(kept)
        for correction in hoped.difference(corrections):
            correction.relax()

        for correction, (owner, *_, syndrome_blocks) in zip(corrections, loads, strict=False):
            correction.syndrome_blocks = syndrome_blocks if owner >= 0 else 0
        made = zip(readers, corrections, readings.means_db(), corrections_db, strict=True)
        predictions = {reader[:2]: (each, mean_db, db) for reader, each, mean_db, db in made}
        shares, modulations, rooms = self._promises(beams, header.codewords, loads)
        common = any(owner < 0 for owner, _ in header.codewords)
        return Choice(beams.plan(header), shares, modulations, predictions, rooms, common)

    def _promises(
        self, beams: Beams, codewords: list[tuple[int, int]], loads: list[list[int]]
    ) -> tuple[Array, dict[int, str], Rooms]:
        """Each user's bits in a cell, the modulation of its first codeword, and its rooms."""
        shares, modulations, common = [0.0] * self._config.users, {}, self._config.streams
        rooms: Rooms = {}
        for (_, label), (owner, size, subchannels, bits, rate, _) in zip(
            codewords, loads, strict=True
        ):
            users = [owner] if owner >= 0 else beams.groups[common - label]
            for user in users:
                shares[user] += 8 * size / self._cells / len(users)
                rooms.setdefault(user, {})[label if owner >= 0 else common] = size / len(users)
            if owner >= 0 and owner not in modulations:
                by_band = self._config.subband
                modulations[owner] = (
                    f"{subchannels} subchannels"
                    if by_band
                    else modulation_name(bits, rate, beams.real)
                )
        return np.array(shares), modulations, rooms

    def _correction(self, beams: Beams, kind: Hashable, user: int, place: int) -> Correction:
        """HARQ mends neither the common stream nor what the trellis carries."""
        mended = self._harq and place >= 0 and not beams.has_code
        key = (kind, user, place, mended)
        if key not in self._corrections:
            # One failed block loses all that its trellis carries, so that code starts with care.
            self._corrections[key] = Correction(mended, -1.5 * beams.has_code)
        return self._corrections[key]
