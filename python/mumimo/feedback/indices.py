# SPDX-License-Identifier: GPL-3.0-or-later
"""In place of a channel: a codebook index and each stream's SINR, for each group of tones."""

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding.codebooks import fingerprint, index_bits
from ..precoding.limited import Selection, choose_entries, mean_square_errors
from ..precoding.matrices import hermitian, unit_columns

_QUALITY_BITS = 6
_LOWEST_DB = -12


class IndexCodec:
    """For one user."""

    def __init__(self, selection: Selection, tx: int, rx: int, streams: int) -> None:
        selection.ends.check(rx, streams)
        self._selection = selection
        self._entries = selection.entries(tx, streams)
        self._fingerprint = fingerprint(self._entries) ^ selection.ends.real

    def pack(self, report: _core.Report, grouping: int) -> None:
        H = report.channel.astype(complex) / np.sqrt(report.noise)
        indices = choose_entries(H, self._entries, self._selection.widely_linear, grouping)
        group = np.arange(len(H)) // grouping
        errors = mean_square_errors(H @ self._entries[indices[group]], self._selection.ends.real)
        sinr_db = 10 * np.log10(np.maximum(1 / errors - 1, 1e-3))
        sums = np.add.reduceat(sinr_db, np.arange(0, len(H), grouping))
        quality = np.rint(sums / np.bincount(group)[:, None] - _LOWEST_DB)
        fields = [
            (16, [self._fingerprint]),
            (index_bits(self._entries), indices),
            (_QUALITY_BITS, quality.clip(0, 2**_QUALITY_BITS - 1)),
        ]
        report.set_packed(_core.ChannelForm.codebook, fields, grouping=grouping)

    def unpack(self, report: _core.Report) -> Array:
        """[tone, stream, tx]: the chosen entry's columns, as rows of a channel that would give
        each stream its SINR."""
        group, streams = np.arange(report.shape[0]) // report.grouping, self._entries.shape[-1]
        values = [each for _, each in report.fields]
        if (
            [len(each) for each in values] != [1, group[-1] + 1, (group[-1] + 1) * streams]
            or values[0][0] != self._fingerprint
            or not ((values[1] >= 0) & (values[1] < len(self._entries))).all()
            or report.fields[2][0] != _QUALITY_BITS
        ):
            raise ValueError("its Codebook Selector has another codebook, streams or alphabet")
        sizes = np.sqrt(report.noise) * 10 ** ((values[2].reshape(-1, streams) + _LOWEST_DB) / 20)
        return (sizes[..., None] * hermitian(unit_columns(self._entries[values[1]])))[group]

    def forward(self, rows: Array) -> Array:
        """The entries [tone, tx, stream] that unpack() turned into these rows."""
        beams = unit_columns(hermitian(rows))
        flat = unit_columns(self._entries).reshape(len(self._entries), -1)
        return self._entries[(beams.reshape(len(rows), -1) @ hermitian(flat)).real.argmax(axis=-1)]
