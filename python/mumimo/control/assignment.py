# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's design, laid onto the streams of a frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, checks
from ..checks import Array
from ..precoding import Precoding, design
from ..precoding.matrices import slices
from ..precoding.registry import PER_USER_OPTIONS
from ..precoding.structure import COMBINERS
from .adaptation import Mcs

Belief = tuple[Array, float]
"""A user's channel [tone, rx, tx] and the variance of its error, in units of the user's noise."""


def beliefs_from(H: Array, rx_antennas: Sequence[int], error: float = 0) -> dict[int, Belief]:
    """Each user's rows of H[tone, rx, tx], all with one error variance."""
    return {user: (H[:, rows], error) for user, rows in enumerate(slices(rx_antennas))}


def design_for(
    config: _native.LinkConfig,
    scheme: str,
    options: Mapping[str, Any],
    beliefs: Mapping[int, Belief],
    streams: Mapping[int, int],
) -> Precoding:
    """Designs for the users in `streams` alone, at unit power."""
    narrowed = {
        key: [checks.per_user(key, options[key], config.users)[user] for user in streams]
        for key in PER_USER_OPTIONS
        if options.get(key) is not None
    }
    return design(
        scheme,
        np.concatenate([beliefs[user][0] for user in streams], axis=1),
        rx_antennas=[config.rx_antennas[user] for user in streams],
        csi_error=[beliefs[user][1] for user in streams],
        streams=list(streams.values()),
        **{**options, **narrowed},
    )


@dataclass(eq=False)
class Assignment:
    forward: Array
    """[tone, tx, stream + 1], the common stream last."""
    feedback: Array
    owners: list[int]
    """Of each private stream; -1 for an unused one."""
    common_users: list[int]
    combiner: int
    real: bool = False

    @classmethod
    def designed(
        cls,
        config: _native.LinkConfig,
        scheme: str,
        options: Mapping[str, Any],
        beliefs: Mapping[int, Belief],
        streams: Mapping[int, int],
    ) -> "Assignment":
        users = list(streams)
        made = design_for(config, scheme, options, beliefs, streams)
        owner = made.user.max(axis=0)
        steady = ((made.user == owner) | (made.user < 0)).all()
        most = np.array([config.rx_antennas[user] for user in users]) * (1 + made.real)
        crowded = any((owner == k).sum() > top for k, top in enumerate(most))
        mixed = made.real and (made.common.any() or made.feedback.any())
        if mixed or not steady or crowded or len(owner) > config.streams:
            raise ValueError(
                f"scheme {scheme} does not fit the link, which carries up to {config.streams} "
                "streams, each with one owner on all tones. A receive antenna takes one, or two "
                "real ones, which go without feedback or a common stream. "
                "For owners that change, give the LinkConfig a subband."
            )
        spare = config.streams - len(owner)
        forward = np.pad(made.forward, [(0, 0), (0, 0), (0, spare)])
        return cls(
            np.concatenate([forward, made.common[..., None]], axis=-1),
            np.pad(made.feedback, [(0, 0), (0, spare), (0, spare)]),
            [users[k] if k >= 0 else -1 for k in owner] + [-1] * spare,
            users if made.common.any() else [],
            COMBINERS.index(made.combiner),
            made.real,
        )

    def wraps(self, stream: int) -> bool:
        """Whether the stream goes through the modulo encoder."""
        return stream < len(self.owners) and bool(self.feedback[:, stream].any())

    def header(self, frame: int, mcs: list[Mcs]) -> _native.Header:
        """`mcs` has the private streams' and then the common one's."""
        rows = [
            (max(owner, 0), *mcs[j], bool(mcs[j].bits) and self.wraps(j))
            for j, owner in enumerate(self.owners)
        ]
        mask = sum(1 << user for user in self.common_users)
        return _native.Header(frame % 2**32, rows, mcs[-1], mask, self.combiner, self.real)

    def keep(self, used: list[bool]) -> None:
        """Silences the other streams, and gives their power to these."""
        before = np.linalg.norm(self.forward)
        self.forward = self.forward * used
        self.forward *= before / max(float(np.linalg.norm(self.forward)), 1e-150)
        self.feedback = self.feedback * np.outer(used[:-1], used[:-1])
        self.owners = [owner if used[j] else -1 for j, owner in enumerate(self.owners)]
        self.common_users = self.common_users if used[-1] else []

    def weights(self) -> _native.Weights:
        return _native.Weights(self.forward[..., :-1], self.feedback, self.forward[..., -1])

    def sinrs_db(
        self, user: int, belief: Belief, detector: _native.Detector, pilot_symbols: float
    ) -> dict[int, Array]:
        """What a user's own filters will make of each of its streams, on every tone."""
        channel, error = belief
        own = np.array([*(owner == user for owner in self.owners), user in self.common_users])
        powers = (np.abs(self.forward) ** 2).sum(axis=1)
        # The dedicated pilots show a user its own streams, so only the others' error disturbs.
        # The pilots' own noise adds a share for each stream that it must separate or cancel.
        noise = (1 + error * powers[:, ~own].sum(axis=1)) + own.sum() / pilot_symbols
        present = [Mcs(2, 32) if owner >= 0 else Mcs() for owner in self.owners]
        header = self.header(0, [*present, Mcs(2, 32) if self.common_users else Mcs()])
        precoded = channel @ self.forward / np.sqrt(noise)[:, None, None]
        return {
            stream: 10 * np.log10(np.maximum(sinr, 1e-3, dtype=float))
            for stream, sinr in _native.layer_sinrs(header, user, detector, precoded)
        }


class ChosenAssignment(Assignment):
    """A codebook's entries, as one user chose and rated them."""

    @classmethod
    def of(cls, config: _native.LinkConfig, user: int, entries: Array, real: bool) -> Assignment:
        spare = config.streams - entries.shape[-1]
        forward = np.pad(entries, [(0, 0), (0, 0), (0, spare + 1)])
        feedback = np.zeros((len(entries), config.streams, config.streams))
        return cls(forward, feedback, [user] * entries.shape[-1] + [-1] * spare, [], 0, real)

    def sinrs_db(
        self, user: int, belief: Belief, detector: _native.Detector, pilot_symbols: float
    ) -> dict[int, Array]:
        used = [stream for stream, owner in enumerate(self.owners) if owner == user]
        sinr = (np.abs(belief[0]) ** 2).sum(axis=-1) / (1 + len(used) / pilot_symbols)
        return {stream: 10 * np.log10(sinr[:, stream]) for stream in used}
