# SPDX-License-Identifier: GPL-3.0-or-later
"""A space-time design, laid onto the streams of a single-carrier frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _core
from ..checks import Array
from ..precoding import design_space_time
from ..precoding.matrices import diagonal, quotient, squared
from ..precoding.toeplitz import convolution_matrix
from .beams import Beams, Belief, Beliefs


@dataclass(eq=False)
class SpaceTimeBeams(Beams):
    """Its rows are the places in a block, and `forward` is [(antenna, sample), stream, place]."""

    receive: dict[int, Array] = field(default_factory=dict)
    """Each user's filter, [place, sample]."""

    @classmethod
    def designed(
        cls, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any], beliefs: Beliefs
    ) -> Beams:
        users = list(beliefs)
        taps = np.array([belief.channel[:, 0].T for belief in beliefs.values()])
        gain = squared(taps).sum(axis=-1).mean()  # EBD expects a channel of unit gain
        made = design_space_time(
            scheme, taps / np.sqrt(gain), config.block, config.redundancy, 1, 1 / gain, **options
        )
        spare = config.streams - len(users)
        forward = made.forward[0].reshape(-1, len(users), config.block)
        receive = made.receive[0].reshape(len(users), config.block, len(users), -1)
        owners = np.pad(np.where(forward.any(axis=(0, 2)), users, -1) + 1, (0, spare + 1)) - 1
        filters = {user: receive[k, :, k] for k, user in enumerate(users)}
        # A receiver that only drops samples takes the rest in order.
        only_drops = all(len(set(np.subtract(*np.nonzero(G)))) <= 1 for G in filters.values())
        return cls(
            config,
            np.pad(forward, [(0, 0), (0, spare), (0, 0)]),
            owners[None],
            [0] * len(owners),
            combiner="min-max" if only_drops else "mmse",
            receive=filters,
        )

    def _spread(self, used: Array) -> Array:
        return used[0, :-1, None]

    def predict(self, header: _core.Header, beliefs: Beliefs, pilot_symbols: float) -> Array:
        sinrs = np.zeros((self.config.block, self.config.streams))
        for stream, user in enumerate(self.owners[0].tolist()):
            if user >= 0:
                sinrs[:, stream] = self._sinrs(stream, user, beliefs[user], pilot_symbols)
        return sinrs

    def _sinrs(self, stream: int, user: int, belief: Belief, pilots: float) -> Array:
        config, taps, learns = self.config, belief.channel, self.combiner == "mmse"
        block, G = config.block, self.receive[user]
        sent = len(self.forward) // config.tx_antennas
        seen = G @ convolution_matrix(taps[:, 0].T[None], sent)
        gains = squared(seen @ self.forward.reshape(len(self.forward), -1))
        wanted = diagonal(gains[:, stream * block : (stream + 1) * block])
        # A learnt filter undoes the error on its own stream, but pays for a block's worth of noise.
        own_share = squared(self.forward[:, stream]).sum() / sent
        noise = 1 + belief.error * len(taps) * (1 - own_share * learns)
        rest = np.maximum(gains.sum(axis=1) - wanted, 0) + noise * squared(G).sum(axis=1)
        return quotient(wanted, rest) / (1 + (block if learns else 1) / pilots)
