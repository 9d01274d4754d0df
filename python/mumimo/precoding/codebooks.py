# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks [entry, tx, stream] of unit power: block-circulant ones, or a user's own."""

import os
import zipfile
import zlib
from functools import lru_cache
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .matrices import hermitian, squared

MAX_BITS = 10
MAX_ANTENNAS = 16
_MAX_FILE_BYTES = 8 << 20
_CANDIDATES = 1024

TABLE_1: dict[tuple[int, int, int], tuple[tuple[int, ...], tuple[int, ...]]] = {
    (2, 1, 3): ((0,), (1, 0)),
    (4, 2, 3): ((0, 1), (1, 7, 52, 56)),
    (3, 1, 5): ((0,), (1, 26, 28)),
    (3, 2, 5): ((0, 1), (1, 26, 28)),
    (4, 1, 6): ((0,), (1, 8, 61, 45)),
    (4, 2, 6): ((0, 1), (1, 7, 52, 56)),
    (4, 3, 6): ((0, 2, 3), (1, 8, 61, 45)),
}
"""Of Xiao, Tafazolli, Moessner and Gluhak. By antennas, streams and bits: the first entry's
columns of the DFT, here all counted from 0, and the turn of each antenna from entry to entry."""


def _circulant(tx: int, bits: int, columns: Any, turns: Any) -> Array:
    """(6) and (7), with orthonormal columns."""
    first = np.exp(2j * np.pi * np.outer(np.arange(tx), columns) / tx) / np.sqrt(tx)
    size = 1 << bits
    return np.exp(2j * np.pi * np.outer(np.arange(size), turns) / size)[..., None] * first


def _searched(tx: int, streams: int, bits: int, seed: int) -> Array:
    """The random candidate whose nearest two entries lie furthest apart, in chordal distance.

    With as many streams as antennas all entries span one space, so their real spans decide.
    """
    random = np.random.RandomState(seed)  # its draws are frozen, and both ends must agree
    size, least = 1 << bits, np.inf
    best: tuple[Array, Array] = (np.arange(streams), np.arange(tx))
    circle = np.exp(2j * np.pi * np.arange(size) / size)
    for _ in range(_CANDIDATES):
        columns, turns = np.sort(random.permutation(tx)[:streams]), random.randint(size, size=tx)
        first = _circulant(tx, 0, columns, turns)[0]
        products = (first.conj()[:, :, None] * first[:, None, :]).reshape(tx, -1)
        # Every entry sees the same distances as the first, and half of those mirror the rest.
        overlaps = circle[np.outer(np.arange(1, size // 2 + 1), turns) % size] @ products
        nearest = squared(overlaps if streams < tx else overlaps.real).sum(axis=-1).max()
        if nearest < least - 1e-9:
            best, least = (columns, turns), nearest
    return _circulant(tx, bits, *best)


@lru_cache(maxsize=32)
def _built(tx: int, streams: int, bits: int, seed: int) -> Array:
    listed = TABLE_1.get((tx, streams, bits))
    entries = _circulant(tx, bits, *listed) if listed else _searched(tx, streams, bits, seed)
    entries /= np.sqrt(streams)
    entries.flags.writeable = False
    return entries


def block_circulant(tx_antennas: int, streams: int, bits: int = 6, seed: int = 0) -> Array:
    """A codebook [2**bits, tx, stream] whose entries have unit power: the paper's where Table I
    lists the size, or else the best of a search that `seed` fixes."""
    tx = checks.whole("a codebook's tx_antennas", tx_antennas, 1, MAX_ANTENNAS)
    return _built(
        tx,
        checks.whole("streams", streams, 1, tx),
        checks.whole("bits", bits, 1, MAX_BITS),
        checks.whole("seed", seed, 0, 2**32 - 1),
    )


def _load(path: str | os.PathLike[str]) -> Array:
    try:
        if not os.path.isfile(path):
            raise ValueError("there is no such file")
        if os.path.getsize(path) > _MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {_MAX_FILE_BYTES >> 20} MiB")
        if not zipfile.is_zipfile(path):
            return np.array(np.lib.format.open_memmap(path, mode="r"))
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if len(members) != 1 or members[0].file_size > _MAX_FILE_BYTES:
                raise ValueError(f"it must hold one array, of {_MAX_FILE_BYTES >> 20} MiB at most")
            with archive.open(members[0]) as member:
                return np.lib.format.read_array(member, allow_pickle=False)
    except (OSError, ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"codebook {path} is not a usable .npy or .npz file: {error}") from error


def open_codebook(codebook: Any, tx: int, streams: int, bits: int | None) -> Array:
    """From an array or a file; with None, the block-circulant one."""
    if codebook is None:
        return block_circulant(tx, streams, 6 if bits is None else bits)
    is_file = isinstance(codebook, (str, os.PathLike))
    entries = checks.complex_array("codebook", _load(codebook) if is_file else codebook)
    entries = entries[..., None] if entries.ndim == 2 else entries
    if entries.shape[1:] != (tx, streams) or not 1 <= len(entries) <= 1 << MAX_BITS:
        raise ValueError(
            f"codebook must have the shape [entry, {tx} antennas, {streams} streams], with up to "
            f"{1 << MAX_BITS} entries; got {entries.shape}"
        )
    if bits is not None and bits != index_bits(entries):
        raise ValueError(f"bits is {bits!r}, but the codebook has {len(entries)} entries")
    norms = np.linalg.norm(entries, axis=1)
    if not (np.isfinite(norms) & (norms > 1e-6 * norms.max())).all():
        raise ValueError("codebook has a column of zeros")
    return np.asarray(entries / np.linalg.norm(norms, axis=1)[:, None, None])


def index_bits(entries: Array) -> int:
    return max((len(entries) - 1).bit_length(), 1)


def fingerprint(entries: Array) -> int:
    """16 bits that tell codebooks apart, but not two machines' rounding."""
    probe = np.exp(1j * np.arange(entries.size) ** 1.5).reshape(entries.shape)
    return int(1000 * np.trace(hermitian(probe) @ entries, axis1=1, axis2=2).real.sum()) % 65536
