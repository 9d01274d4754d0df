# SPDX-License-Identifier: GPL-3.0-or-later
# The compiled kernels of precoding/, on stacks of small complex matrices.

from collections.abc import Sequence

from .checks import Array

def product(a: Array, b: Array, /) -> Array: ...

# Sums of squared magnitudes: [..., row] and [..., column].
def row_energies(matrix: Array, /) -> Array: ...
def column_energies(matrix: Array, /) -> Array: ...

# Times real factors [..., row] and [..., column], which are given for the whole stack.
def scaled(matrix: Array, rows: Array | None, columns: Array | None, /) -> Array: ...
def with_energy(matrix: Array, energy: float, /) -> Array: ...

# With [H, sqrt(loading) I] = L [A, B] and orthonormal rows: A^H, B, and L's positive diagonal.
# A row that the earlier ones span gives zeros.
def lq(H: Array, loading: float, /) -> tuple[Array, Array, Array]: ...
def strongest_mode(H: Array, /) -> Array: ...

# A Precoding's forward, receive and feedback, and which streams reach their users.
def equalised(
    H: Array, forward: Array, receive: Array, cancel: bool, /
) -> tuple[Array, Array, Array, Array]: ...

# Each stream's signal and interference over its noise, from `precoded` = H @ forward.
def stream_gains(
    precoded: Array, receive: Array, feedback: Array, noise: float, /
) -> tuple[Array, Array]: ...

# For common shares [..., trial]: the private streams' nats plus the worst user's common ones,
# summed over [sample, ..., tone]. Each user has some `branches` of `gain` and `load`.
def split_rates(
    shares: Array,
    signal: Array,
    interference: Array,
    gain: Array,
    load: Array,
    branches: Sequence[int],
    noise: float,
    selected: bool,
    /,
) -> Array: ...
