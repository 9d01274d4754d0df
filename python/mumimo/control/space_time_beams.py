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

    receive: list[Array] = field(default_factory=list)
    """Each stream's filter, [place, sample]."""

    @classmethod
    def designed(
        cls,
        config: _core.LinkConfig,
        scheme: str,
        options: Mapping[str, Any],
        beliefs: Beliefs,
        streams: Mapping[int, int],
    ) -> Beams:
        """To the scheme, each antenna that gets a stream is a user. They are a user's first."""
        users = [user for user, count in streams.items() for _ in range(count)]
        rows = [beliefs[user].channel[:, :count] for user, count in streams.items()]
        taps = np.concatenate(rows, axis=1).transpose(1, 2, 0)
        gain = squared(taps).sum(axis=-1).mean()  # EBD expects a channel of unit gain
        made = design_space_time(
            scheme, taps / np.sqrt(gain), config.block, config.redundancy, 1, 1 / gain, **options
        )
        spare = config.streams - len(users)
        forward = made.forward[0].reshape(-1, len(users), config.block)
        receive = made.receive[0].reshape(len(users), config.block, len(users), -1)
        owners = np.array(users + [-1] * (spare + 1))
        filters = [receive[k, :, k] for k in range(len(users))]
        # A receiver that only drops samples takes the rest in order.
        only_drops = all(len(set(np.subtract(*np.nonzero(G)))) <= 1 for G in filters)
        beams = cls(
            config,
            np.pad(forward, [(0, 0), (0, spare), (0, 0)]),
            owners[None],
            [0] * len(owners),
            combiner="min-max" if only_drops else "mmse",
            receive=filters,
        )
        used = np.append(beams.forward.any(axis=(0, 2)), False)
        if not used[: len(users)].all():
            beams.keep(used[None])
        return beams

    def keep(self, used: Array) -> None:
        """A user's later streams go with an earlier one, or they would be for other antennas."""
        owners, used = self.owners[0], used.copy()
        for stream in range(1, len(owners)):
            used[0, stream] &= used[0, stream - 1] or owners[stream] != owners[stream - 1]
        super().keep(used)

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
        block, G = config.block, self.receive[stream]
        antenna = self.owners[0, :stream].tolist().count(user)
        sent = len(self.forward) // config.tx_antennas
        seen = G @ convolution_matrix(taps[:, antenna].T[None], sent)
        gains = squared(seen @ self.forward.reshape(len(self.forward), -1))
        wanted = diagonal(gains[:, stream * block : (stream + 1) * block])
        # A learnt filter undoes the error on its own stream, but pays for a block's worth of noise.
        own_share = squared(self.forward[:, stream]).sum() / sent
        noise = 1 + belief.error * len(taps) * (1 - own_share * learns)
        rest = np.maximum(gains.sum(axis=1) - wanted, 0) + noise * squared(G).sum(axis=1)
        return quotient(wanted, rest) / (1 + (block if learns else 1) / pilots)
