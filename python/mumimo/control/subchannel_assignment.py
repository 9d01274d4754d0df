# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's design, laid onto the subchannels of a frame with subbands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native
from ..checks import Array
from ..precoding.matrices import quotient, squared
from .assignment import Belief, design_for

_NEGLIGIBLE = 1e-3
"""Interference this far under the noise is not worth a modulo."""


@dataclass(eq=False)
class SubchannelAssignment:
    config: _native.LinkConfig
    shaped: bool
    """Whether the dirty-paper code cancels, in place of the modulo."""
    forward: Array
    """[tone, tx, stream + 1]. The last, the common stream's, is zero."""
    owners: Array
    """[subband, stream]; -1 for an unused subchannel."""
    cancels: Array
    """[stream]"""
    feedback: Array
    """Through the receivers' own filters. predict() sets it."""
    matched: bool = False
    """Whether those filters are matched ones, and not MMSE."""

    @classmethod
    def designed(
        cls,
        config: _native.LinkConfig,
        scheme: str,
        options: Mapping[str, Any],
        beliefs: Mapping[int, Belief],
        streams: Mapping[int, int],
    ) -> "SubchannelAssignment":
        options = dict(options, subband=config.subband)
        shaped = options.pop("cancel") == "code"
        made = design_for(config, scheme, options, beliefs, streams)
        tones, count = made.user.shape
        owners = np.maximum.reduceat(made.user, np.arange(0, tones, config.subband))
        steady = (made.user == owners.repeat(config.subband, 0)[:tones]) | (made.user < 0)
        if made.real or made.common.any() or not steady.all() or count > config.streams:
            raise ValueError(
                f"scheme {scheme} does not fit the link, which carries up to {config.streams} "
                f"complex streams, each with one owner in a subband of {config.subband} tones, and "
                "no common one"
            )
        known = squared(made.feedback).sum(axis=-1)
        cancels = (known > _NEGLIGIBLE * squared(made.receive).sum(axis=-1)).any(axis=0)
        spare = config.streams - count
        laid = cls(
            config,
            shaped,
            np.pad(made.forward, [(0, 0), (0, 0), (0, spare + 1)]),
            np.array([*streams, -1])[np.pad(owners, [(0, 0), (0, spare)], constant_values=-1)],
            np.pad(cancels, (0, spare)),
            np.zeros(0),
        )
        if max(config.rx_antennas) > 1 and cancels.any():
            # An MMSE filter turns with the errors in weak streams' pilots, and so lets back in
            # what was cancelled for the filter foreseen. It must earn that risk.
            mmse_db = laid.predict(beliefs, np.inf).mean()
            laid.matched = True
            laid.matched = bool(laid.predict(beliefs, np.inf).mean() > mmse_db - 0.3)
        return laid

    def by_tone(self, values: Array) -> Array:
        return values.repeat(self.config.subband, 0)[: len(self.forward)]

    @property
    def tone_owners(self) -> Array:
        return self.by_tone(self.owners)

    @property
    def repeats(self) -> Array:
        """[stream]: whether its constellation tiles the plane."""
        return self.cancels | self.shaped

    def loading(self, levels: Array, rates: Sequence[tuple[int, int]]) -> _native.Loading:
        cancelling = int(self.cancels @ 2 ** np.arange(len(self.cancels)))
        flags = (self.shaped, self.matched, cancelling)
        users = np.maximum(self.owners, 0)
        return _native.Loading(self.config, *flags, users, levels, rates, self._boosts_db())

    def _boosts_db(self) -> list[int]:
        """Where streams cancel, all their pilots get about one power."""
        used = (self.tone_owners >= 0).sum(axis=0)
        powers = squared(self.forward[..., :-1]).sum(axis=(0, 1))
        gains = quotient(used * powers.sum(), powers * used.sum()) * self.cancels.any()
        return (
            np.rint(10 * np.log10(np.where(gains > 0, gains, 1))).clip(-20, 30).astype(int).tolist()
        )

    def keep(self, used: Array) -> None:
        """Silences the other subchannels, and gives their power to these."""
        kept = self.forward * np.pad(self.by_tone(used), [(0, 0), (0, 1)])[:, None, :]
        self.forward = kept * np.sqrt(quotient(squared(self.forward).sum(), squared(kept).sum()))
        self.owners = np.where(used, self.owners, -1)

    def weights(self) -> _native.Weights:
        return _native.Weights(self.forward[..., :-1], self.feedback, self.forward[..., -1])

    def predict(self, beliefs: Mapping[int, Belief], pilot_symbols: float) -> Array:
        """The SINRs [tone, stream] in dB, at the output of the users' own filters."""
        loading = self.loading(self.owners >= 0, [(0, 0)] * self.config.users)
        count = self.config.streams
        powers = squared(self.forward[..., :-1]).sum(axis=1)
        gains = np.zeros((len(powers), count, count), complex)
        noise = np.zeros(powers.shape)
        for user in set(self.owners.flat) - {-1}:
            channel, error = beliefs[user]
            precoded = channel @ self.forward
            filters = loading.filters(user, precoded)
            gains += filters @ precoded[..., :-1]
            # The dedicated pilots show a stream's own gain, so only the others' error disturbs.
            level = 1 + error * (powers.sum(axis=1, keepdims=True) - powers)
            noise += squared(filters).sum(axis=-1) * (level + channel.shape[1] / pilot_symbols)
        self.feedback = np.tril(gains, -1) * self.cancels[:, None]
        rest = (squared(gains - self.feedback) * (1 - np.eye(count))).sum(axis=-1)
        return 10 * np.log10(np.maximum(quotient(1.0, rest + noise), 1e-3))
