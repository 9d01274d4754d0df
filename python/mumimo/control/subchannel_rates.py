# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit loading: from the SINRs of subchannels to their levels, and to each user's code rates."""

from functools import cache

import numpy as np

from .. import _native
from ..checks import Array
from .adaptation import CODE_GAP_DB, MAX_RATE, RATE_STEPS, information
from .subchannel_assignment import SubchannelAssignment

_LEAST_DB = {False: -7.0, True: -2.5}
"""For a subchannel to be worth its power, without and with a modulo."""
_SYNDROME_GAP_DB = 1.6


@cache
def _levels(shaped: bool) -> tuple[Array, Array]:
    """Each level's linear SINR, and its LDPC-coded bits in a real sample."""
    sinr, bits = zip(*_native.loading_levels(shaped), strict=True)
    return np.array(sinr), np.array(bits)


def choose_levels(assignment: SubchannelAssignment, sinr_db: Array) -> Array:
    """[subband, stream], from the SINRs [tone, stream]."""
    starts = np.arange(0, len(sinr_db), assignment.config.subband)
    widths = np.diff(starts, append=len(sinr_db))[:, None]
    mean = np.expm1(np.add.reduceat(np.log1p(10 ** (sinr_db / 10)), starts) / widths)
    nominal = _levels(assignment.shaped)[0][1:]
    levels = 1 + np.searchsorted(np.sqrt(nominal[1:] * nominal[:-1]), mean)
    least = np.where(assignment.repeats, _LEAST_DB[True], _LEAST_DB[False])
    return np.where((assignment.owners >= 0) & (10 * np.log10(mean) > least), levels, 0)


def code_rates(
    assignment: SubchannelAssignment, levels: Array, sinr_db: Array
) -> list[tuple[int, int]]:
    """Each user's LDPC and syndrome rates, from the mean information of their bits."""
    nominal, bits = (each[assignment.by_tone(levels)] for each in _levels(assignment.shaped))
    repeats = np.broadcast_to(assignment.repeats, bits.shape)
    alpha = np.where(repeats, nominal / (1 + nominal), 1)

    def folded_db(gap_db: float, period: float) -> Array:
        """The SINR, after Costa's scaling, of a modulo with this period on the quantiser's line."""
        error = (1 - alpha) ** 2 + alpha**2 * 10 ** ((gap_db - sinr_db) / 10)
        size = period**2 / 12 / _native.SHAPING_DISTORTION if assignment.shaped else 1
        return 10 * np.log10(size / error)

    fraction_db, carried = folded_db(CODE_GAP_DB, 1), np.zeros(bits.shape)
    for count, modulo in set(zip(bits[bits > 0].tolist(), repeats[bits > 0].tolist(), strict=True)):
        alike = (bits == count) & (repeats == modulo)
        carried[alike] = count * information(fraction_db[alike], 2 * count, modulo)
    whole = information(folded_db(_SYNDROME_GAP_DB, 2), 2, True) * assignment.shaped

    owners = np.where(assignment.by_tone(levels) > 0, assignment.tone_owners, -1).ravel() + 1

    def totals(values: Array) -> Array:
        return np.bincount(owners, values.ravel(), assignment.config.users + 1)[1:]

    steps = _native.SYNDROME_STEPS
    ldpc = np.minimum(RATE_STEPS * totals(carried) / np.maximum(totals(bits), 1), MAX_RATE)
    syndrome = steps * totals(whole) / np.maximum(totals(np.ones(bits.shape)), 1)
    return [(int(a), min(int(b), steps - 2)) for a, b in zip(ldpc, syndrome, strict=True)]
