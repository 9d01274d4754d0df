# SPDX-License-Identifier: GPL-3.0-or-later
"""A space-time design, laid onto the streams of a single-carrier frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _native
from ..checks import Array
from ..precoding import design_space_time
from ..precoding.matrices import diagonal, quotient, squared
from ..precoding.structure import COMBINERS
from ..precoding.toeplitz import convolution_matrix
from .adaptation import Mcs
from .assignment import Belief


@dataclass(eq=False)
class BlockAssignment:
    """It offers what an Assignment does, with a block's places for tones."""

    config: _native.LinkConfig
    forward: Array
    """[(antenna, sample), stream, symbol]"""
    filters: dict[int, Array]
    """Each user's, [symbol, sample]."""
    owners: list[int]
    common_users: list[int] = field(default_factory=list)
    real: bool = False

    @classmethod
    def designed(
        cls,
        config: _native.LinkConfig,
        scheme: str,
        options: Mapping[str, Any],
        beliefs: Mapping[int, Belief],
        streams: Mapping[int, int],
    ) -> "BlockAssignment":
        users = list(streams)
        taps = np.array([beliefs[user][0][:, 0].T for user in users])
        gain = squared(taps).sum(axis=-1).mean()  # EBD expects a channel of unit gain
        made = design_space_time(
            scheme, taps / np.sqrt(gain), config.block, config.redundancy, 1, 1 / gain, **options
        )
        spare = config.streams - len(users)
        forward = made.forward[0].reshape(-1, len(users), config.block)
        receive = made.receive[0].reshape(len(users), config.block, len(users), -1)
        return cls(
            config,
            np.pad(forward, [(0, 0), (0, spare), (0, 0)]),
            {user: receive[k, :, k] for k, user in enumerate(users)},
            [user if forward[:, k].any() else -1 for k, user in enumerate(users)] + [-1] * spare,
        )

    @property
    def selects(self) -> bool:
        """Whether the receivers only drop samples."""
        return all(np.count_nonzero(G, axis=1).max() <= 1 for G in self.filters.values())

    def wraps(self, stream: int) -> bool:
        return False

    def header(self, frame: int, mcs: list[Mcs]) -> _native.Header:
        rows = [(max(owner, 0), *mcs[j], False) for j, owner in enumerate(self.owners)]
        combiner = COMBINERS.index("min-max" if self.selects else "mmse")
        return _native.Header(frame % 2**32, rows, combiner=combiner)

    def keep(self, used: list[bool]) -> None:
        kept = self.forward * np.array(used[:-1])[:, None]
        self.forward = kept * np.sqrt(quotient(squared(self.forward).sum(), squared(kept).sum()))
        self.owners = [owner if used[j] else -1 for j, owner in enumerate(self.owners)]

    def weights(self) -> _native.BlockWeights:
        return _native.BlockWeights(self.config, self.forward)

    def sinrs_db(
        self, user: int, belief: Belief, detector: _native.Detector, pilot_symbols: float
    ) -> dict[int, Array]:
        if user not in self.owners:
            return {}
        taps, error = belief
        stream, block, G = self.owners.index(user), self.config.block, self.filters[user]
        sent = len(self.forward) // self.config.tx_antennas
        seen = G @ convolution_matrix(taps[:, 0].T[None], sent)
        gains = squared(seen @ self.forward.reshape(len(self.forward), -1))
        wanted = diagonal(gains[:, stream * block : (stream + 1) * block])
        # A learnt filter undoes the error on its own stream, but pays for a block's worth of noise.
        own_share = squared(self.forward[:, stream]).sum() / sent
        noise = 1 + error * len(taps) * (1 if self.selects else 1 - own_share)
        rest = np.maximum(gains.sum(axis=1) - wanted, 0) + noise * squared(G).sum(axis=1)
        sinr = quotient(wanted, rest) / (1 + (1 if self.selects else block) / pilot_symbols)
        return {stream: 10 * np.log10(np.maximum(sinr, 1e-3))}
