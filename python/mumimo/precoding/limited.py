# SPDX-License-Identifier: GPL-3.0-or-later
"""One user at a time, from a codebook or from its singular vectors (Xiao, Tafazolli, Moessner and
Gluhak). Where there are several users, each tone goes to the one that it serves fastest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .codebooks import open_codebook
from .downlink import Downlink
from .matrices import diagonal, hermitian, quotient, squared
from .registry import single_user_scheme
from .structure import Precoding, linear

_BATCH_ENTRIES = 1 << 20


def _axes(gains: Array) -> Array:
    """(11): real parts over imaginary ones, each in units of its half of the noise."""
    return np.sqrt(2) * np.concatenate([gains.real, gains.imag], axis=-2)


def mmse_filter(gains: Array, widely_linear: bool) -> Array:
    """G [..., stream, rx] for the precoded channel `gains` [..., rx, stream] over unit noise.

    It is (5), or (14), which is also the solution of (22): Re(G y) then estimates real symbols.
    """
    seen = _axes(gains) if widely_linear else gains
    U, s, Vh = np.linalg.svd(seen, full_matrices=False)
    G = hermitian(Vh) * (s / (1 + s**2))[..., None, :] @ hermitian(U)
    if not widely_linear:
        return np.asarray(G)
    real, imaginary = np.split(np.sqrt(2) * G, 2, axis=-1)
    return np.asarray(real - 1j * imaginary)


def mean_square_errors(gains: Array, widely_linear: bool) -> Array:
    """[..., stream] behind mmse_filter(): the terms of (4) or of (13)."""
    seen = _axes(gains) if widely_linear else gains
    count = seen.shape[-1]
    if count > 2:
        gram = hermitian(seen) @ seen
        loading = 1 + 1e-14 * diagonal(gram).real.sum(axis=-1)[..., None, None]
        return np.abs(diagonal(np.linalg.inv(gram + loading * np.eye(count))))
    own = squared(seen).sum(axis=-2)
    if count == 1:
        return 1 / (1 + own)
    shared = squared((seen[..., 0].conj() * seen[..., 1]).sum(axis=-1))
    apart = np.maximum(own[..., 0] * own[..., 1] - shared, 0)
    return np.asarray((1 + own[..., ::-1]) / (1 + own.sum(axis=-1) + apart)[..., None])


@dataclass(frozen=True)
class Transceiver:
    real: bool
    widely_linear: bool
    """The receiver's filter."""

    @classmethod
    def of(cls, real: Any, receiver: Any) -> "Transceiver":
        wide = checks.choice("receiver", receiver, ("linear", "wl")) == "wl"
        return cls(checks.flag("real", real) or wide, wide)

    def check(self, antennas: int, streams: int) -> None:
        if streams > antennas and not self.widely_linear:
            raise ValueError(
                f"{streams} streams to {antennas} antennas need the widely linear receiver. "
                "Lower streams, or use codebook-wl or receiver=wl."
            )


def choose_entries(H: Array, entries: Array, widely_linear: bool, group: int = 1) -> Array:
    """(8) or (13): for H [..., tone, rx, tx] at unit power and noise, the index [..., group] with
    the least error over each `group` tones."""
    starts = np.arange(0, H.shape[-3], group)
    stride = max(_BATCH_ENTRIES // (H.size // H.shape[-1] * entries.shape[-1]), 1)
    best, least = np.zeros((*H.shape[:-3], len(starts)), int), np.inf
    for first in range(0, len(entries), stride):
        gains = np.moveaxis(np.tensordot(H, entries[first : first + stride], (-1, 1)), -2, -3)
        each = mean_square_errors(gains, widely_linear).sum(axis=-1)
        errors = np.add.reduceat(each, starts, axis=-2) if group > 1 else each
        best = np.where(errors.min(axis=-1) < least, first + errors.argmin(axis=-1), best)
        least = np.minimum(least, errors.min(axis=-1))
    return best


def _one_user(
    downlink: Downlink, ends: Transceiver, beams_for: Callable[[Array, int], Array]
) -> Precoding:
    """`beams_for` gives a user's forward matrix of unit power, from its channel and streams."""
    scaled, most = downlink.whitened * np.sqrt(downlink.power), max(downlink.streams)
    *stack, rx, tx = scaled.shape
    forward, receive = np.zeros((*stack, tx, most), complex), np.zeros((*stack, most, rx), complex)
    user, fastest = np.zeros((*stack, most), int), np.full(stack, -np.inf)
    for k, (rows, count) in enumerate(zip(downlink.rows, downlink.streams, strict=True)):
        ends.check(downlink.rx_antennas[k], count)
        beams = beams_for(scaled[..., rows, :], count)
        gains = scaled[..., rows, :] @ beams
        errors = mean_square_errors(gains, ends.widely_linear)
        rate = downlink.pooled(-np.log(errors).sum(axis=-1, keepdims=True))[..., 0]
        wins = rate > fastest
        forward[wins], receive[wins], user[wins], fastest[wins] = 0, 0, k, rate[wins]
        forward[wins, :, :count] = beams[wins] * np.sqrt(downlink.power)
        receive[wins, :count, rows] = mmse_filter(gains[wins], ends.widely_linear)
    made = linear(downlink, forward, receive, user)
    if ends.widely_linear:  # it is the real part of the gain that must be 1
        gain = diagonal(receive @ downlink.H @ made.forward).real
        made = replace(made, receive=quotient(receive, gain[..., None]))
    return replace(made, real=ends.real)


@dataclass(frozen=True, eq=False)
class Selection:
    """A codebook scheme as a receiver runs it."""

    ends: Transceiver
    widely_linear: bool
    """The choice of the entry."""
    codebook: Any
    bits: int | None

    def entries(self, tx: int, streams: int) -> Array:
        return open_codebook(self.codebook, tx, streams, self.bits)

    def design(self, downlink: Downlink) -> Precoding:
        def beams_for(H: Array, streams: int) -> Array:
            entries = self.entries(downlink.tx_antennas, streams)
            indices = choose_entries(H, entries, self.widely_linear, downlink.subband)
            return entries[indices[..., np.arange(H.shape[-3]) // downlink.subband]]

        return _one_user(downlink, self.ends, beams_for)


def _conventional(
    bits: Any = None, codebook: Any = None, real: Any = False, receiver: Any = "linear"
) -> Selection:
    return Selection(Transceiver.of(real, receiver), False, codebook, bits)


def _widely_linear(bits: Any = None, codebook: Any = None) -> Selection:
    return Selection(Transceiver(True, True), True, codebook, bits)


@single_user_scheme("svd")
def svd(downlink: Downlink, real: Any = False, receiver: Any = "linear") -> Precoding:
    """One user's strongest singular vectors at equal power: the codebooks' bound."""
    ends = Transceiver.of(real, receiver)

    def beams_for(H: Array, streams: int) -> Array:
        vectors = hermitian(np.linalg.svd(H, full_matrices=False)[2])
        if ends.widely_linear:  # each vector carries two real streams, as its I and its Q
            vectors = np.repeat(vectors, 2, axis=-1) * np.tile([1, 1j], vectors.shape[-1])
        return np.asarray(vectors[..., :streams] / np.sqrt(streams))

    return _one_user(downlink, ends, beams_for)


@single_user_scheme("codebook", _conventional)
def codebook(
    downlink: Downlink,
    bits: Any = None,
    codebook: Any = None,
    real: Any = False,
    receiver: Any = "linear",
) -> Precoding:
    """One user, on the codebook entry with the least mean square error."""
    return _conventional(bits, codebook, real, receiver).design(downlink)


@single_user_scheme("codebook-wl", _widely_linear)
def codebook_wl(downlink: Downlink, bits: Any = None, codebook: Any = None) -> Precoding:
    """One user's real symbols, with the entry and the receiver both widely linear."""
    return _widely_linear(bits, codebook).design(downlink)
