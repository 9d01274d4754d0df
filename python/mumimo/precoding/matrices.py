# SPDX-License-Identifier: GPL-3.0-or-later
"""Small operations on stacks of matrices. _stacks.pyi describes the compiled ones."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Literal

import numpy as np

from .. import _stacks
from ..checks import Array

_QR_TAKES_STACKS = np.lib.NumpyVersion(np.__version__) >= "1.22.0"

product, scaled, lq = _stacks.product, _stacks.scaled, _stacks.lq
row_energies, column_energies = _stacks.row_energies, _stacks.column_energies


def hermitian(matrix: Array) -> Array:
    return matrix.conj().swapaxes(-1, -2)


def squared(values: Array) -> Array:
    return values.real**2 + values.imag**2


def diagonal(matrix: Array) -> Array:
    return matrix.diagonal(0, -2, -1)


def quotient(top: Array | float, bottom: Array) -> Array:
    """top / bottom, and zero where bottom is."""
    if np.count_nonzero(bottom) == np.size(bottom):
        return top / bottom
    usable = bottom != 0
    return np.where(usable, top, 0) / np.where(usable, bottom, 1)


def unit_columns(matrix: Array) -> Array:
    return scaled(matrix, None, quotient(1.0, np.sqrt(column_energies(matrix))))


def left_modes(matrix: Array, count: int) -> Array:
    """The strongest left singular vectors, as the rows of a receive filter."""
    if count == 1:
        return strongest_mode(hermitian(matrix)).conj()[..., None, :]
    return hermitian(np.linalg.svd(matrix, full_matrices=False)[0][..., :count])


def strongest_mode(matrix: Array) -> Array:
    """[..., column]: the first right singular vector."""
    if min(matrix.shape[-2:]) > 32:  # LAPACK is then the faster
        return np.linalg.eigh(hermitian(matrix) @ matrix)[1][..., -1]
    return _stacks.strongest_mode(matrix)


def regularised_inverse(H: Array, loading: float) -> Array:
    """H^H (H H^H + a I)^-1 times sqrt(a). It forms no Gram matrix, and so loses no digits."""
    if H.shape[-2] > H.shape[-1]:
        return hermitian(regularised_inverse(hermitian(H), loading))
    beams, rest, _ = lq(H, loading)
    return product(beams, rest)


def qr(matrix: Array, mode: Literal["reduced", "complete"] = "reduced") -> tuple[Array, Array]:
    """Of each matrix. NumPy before 1.22, as in Ubuntu 22.04, takes only one at a time."""
    each = partial(np.linalg.qr, mode=mode)  # noqa: TID251
    if _QR_TAKES_STACKS:
        return each(matrix)
    return np.vectorize(each, signature="(m,n)->(m,k),(k,n)")(matrix)


def slices(counts: Sequence[int]) -> list[slice]:
    """Consecutive slices of these lengths."""
    return [slice(end - count, end) for count, end in zip(counts, accumulate(counts), strict=True)]


def block_diagonal(blocks: Sequence[Array]) -> Array:
    rows = slices([block.shape[-2] for block in blocks])
    columns = slices([block.shape[-1] for block in blocks])
    stack = np.broadcast_shapes(*(block.shape[:-2] for block in blocks))
    joined = np.zeros((*stack, rows[-1].stop, columns[-1].stop), complex)
    for block, row, column in zip(blocks, rows, columns, strict=True):
        joined[..., row, column] = block
    return joined
