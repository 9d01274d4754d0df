# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as IEEE 802.11ac's compressed beamforming report: the Givens angles of its right
singular vectors, each stream's mean SNR, and each tone's difference from that mean."""

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding.matrices import hermitian, squared

WIDTHS = {4: 2, 6: 4, 7: 5, 9: 7}
"""The bits of psi, by those of phi."""
GROUPINGS = (1, 2, 4)


def _pairs(tx: int, streams: int) -> list[tuple[int, int]]:
    """Each column, with each later row."""
    return [(i, row) for i in range(min(streams, tx - 1)) for row in range(i + 1, tx)]


def _rotate(V: Array, i: int, row: int, psi: Array) -> None:
    cos, sin = np.cos(psi)[:, None], np.sin(psi)[:, None]
    V[:, i], V[:, row] = cos * V[:, i] + sin * V[:, row], cos * V[:, row] - sin * V[:, i]


def to_angles(V: Array) -> tuple[Array, Array]:
    """phi and psi [tone, angle] of V [tone, tx, stream], whose columns are orthonormal."""
    V = V * np.exp(-1j * np.angle(V[:, -1:]))
    pairs = _pairs(*V.shape[1:])
    phi, psi = np.zeros((2, len(V), len(pairs)))
    for n, (i, row) in enumerate(pairs):
        if row == i + 1:
            turns = np.angle(V[:, i:-1, i])
            phi[:, n : n + turns.shape[1]] = turns % (2 * np.pi)
            V[:, i:-1] *= np.exp(-1j * turns)[..., None]
        psi[:, n] = np.arctan2(np.abs(V[:, row, i]), np.abs(V[:, i, i]))
        _rotate(V, i, row, psi[:, n])
    return phi, psi


def from_angles(phi: Array, psi: Array, tx: int, streams: int) -> Array:
    V = np.tile(np.eye(tx, streams, dtype=complex), (len(phi), 1, 1))
    for n, (i, row) in reversed(list(enumerate(_pairs(tx, streams)))):
        _rotate(V, i, row, -psi[:, n])
        if row == i + 1:
            V[:, i:-1] *= np.exp(1j * phi[:, n : n + tx - 1 - i])[..., None]
    return V


def turned_towards(new: Array, old: Array) -> Array:
    """A channel [tone, rx, tx], with the user's antennas turned on each tone to bring it closest to
    another. No precoder depends on that turn."""
    U, _, Vh = np.linalg.svd(old @ hermitian(new))
    return np.asarray(U @ Vh @ new)


def _reported(tones: int, grouping: int) -> Array:
    return np.unique([*range(0, tones, grouping), tones - 1])


def pack(report: _core.Report, phi_bits: int, grouping: int) -> None:
    H, psi_bits = report.channel.astype(complex), WIDTHS[phi_bits]
    _, gains, Vh = np.linalg.svd(H[_reported(len(H), grouping)], full_matrices=False)
    phi, psi = to_angles(hermitian(Vh))
    snr_db = 10 * np.log10(gains**2 / report.noise + 1e-10)
    mean = np.rint(4 * (snr_db.mean(axis=0) + 10)).clip(0, 255).astype(int)
    deltas = np.rint(snr_db - (mean / 4 - 10)).clip(-8, 7) + 8
    fields = [
        (phi_bits, (phi / (2 * np.pi) * 2**phi_bits).clip(0, 2**phi_bits - 1)),
        (psi_bits, (psi / (np.pi / 2) * 2**psi_bits).clip(0, 2**psi_bits - 1)),
        (4, np.vstack([mean // 16, mean % 16, deltas])),
    ]
    report.set_packed(_core.ChannelForm.givens, fields, grouping=grouping)
    report.channel_error += squared(turned_towards(unpack(report), H) - H).mean()


def unpack(report: _core.Report) -> Array:
    """The channel as the user's singular vectors see it, interpolated between reported tones."""
    (tones, rx, tx), fields = report.shape, report.fields
    places, streams = _reported(tones, report.grouping), min(rx, tx)
    angles = len(_pairs(tx, streams))
    sizes = [len(places) * angles] * 2 + [(len(places) + 2) * streams]
    widths = [width for width, _ in fields]
    if [len(v) for _, v in fields] != sizes or widths[1:] != [WIDTHS.get(widths[0]), 4]:
        raise ValueError("its angles do not fit the link's tones and antennas")
    phi, psi = ((v.reshape(len(places), angles) + 0.5) / 2**width for width, v in fields[:2])
    high, low, *deltas = fields[2][1].reshape(-1, streams)
    snr_db = (16 * high + low) / 4 - 10 + np.array(deltas) - 8
    V = from_angles(2 * np.pi * phi, np.pi / 2 * psi, tx, streams)
    rows = np.sqrt(report.noise) * 10 ** (snr_db[..., None] / 20) * hermitian(V)
    if len(places) < tones:
        before = (np.searchsorted(places, np.arange(tones), "right") - 1).clip(0, len(places) - 2)
        share = ((np.arange(tones) - places[before]) / np.diff(places)[before])[:, None, None]
        U, _, Wh = np.linalg.svd(rows[:-1] @ hermitian(rows[1:]))
        rows = (1 - share) * rows[before] + share * (U @ Wh @ rows[1:])[before]
    return np.pad(rows, [(0, 0), (0, rx - streams), (0, 0)])
