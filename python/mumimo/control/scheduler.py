# SPDX-License-Identifier: GPL-3.0-or-later
"""Proportionally fair scheduling, for when not every user can be served at once."""

import numpy as np

from ..checks import Array
from ..precoding.matrices import diagonal, hermitian, squared
from .beams import Beliefs

_MEMORY_FRAMES = 20
_SAMPLED_TONES = 12


def _rates_with_one_more(
    gram: Array, chosen: list[int], offered: list[int], errors: Array
) -> Array:
    """[candidate, stream] of zero forcing at equal power, from all modes' Gram matrix [tone, mode,
    mode]. The candidate comes last. Its Schur complement spares each an inverse of its own."""
    count, own = len(chosen) + 1, gram[:, chosen]
    inverse, shared = np.linalg.inv(own[..., chosen]), own[..., offered]
    solved = inverse @ shared
    left = np.abs(diagonal(gram)[:, offered] - (shared.conj() * solved).sum(axis=1))[:, None]
    cost = np.concatenate(
        [np.abs(diagonal(inverse))[..., None] * left + squared(solved), 1 + 0 * left], 1
    )
    sets = np.array([[*chosen, mode] for mode in offered])
    sinr = (left / cost).swapaxes(1, 2) / (count + (count - 1) * errors[sets])
    return np.asarray(np.minimum(np.log2(1 + sinr / 2), 9.25).mean(axis=0))


class Scheduler:
    """Maximises the sum of each user's rate over its own recent mean."""

    def __init__(self, users: int) -> None:
        self._mean_rates = np.full(users, 0.1)

    @property
    def weights(self) -> Array:
        """What a bit to each user is worth now."""
        return 1 / self._mean_rates

    def select(
        self, beliefs: Beliefs, limit: int, most_each: list[int], most_users: int
    ) -> dict[int, int]:
        """Each chosen user's streams, at most `limit` in all, for at most `most_users`.

        It adds one eigenmode at a time for as long as that gains, judging by zero forcing.
        """
        modes, owners = [], []
        for user, (channel, *_) in beliefs.items():
            _, s, Vh = np.linalg.svd(channel[:: -(-len(channel) // _SAMPLED_TONES)], False)
            s = np.sqrt(s**2 + 0.56 * beliefs[user].error)  # as Beams counts the error
            modes.append((s[..., None] * Vh)[:, : most_each[user]])
            owners += [user] * most_each[user]
        rows, owner = np.concatenate(modes, axis=1), np.array(owners)
        errors = np.array([beliefs[user].error for user in owners])
        gram = rows @ hermitian(rows)
        gram += (1e-12 * diagonal(gram).real + 1e-9)[..., None] * np.eye(len(owner))
        chosen: list[int] = []
        most = -1.0
        while len(chosen) < min(limit, len(owner)):
            # A user's modes come strongest first, and only the next one is on offer.
            served = {owners[m] for m in chosen}
            offered = [
                m
                for m, user in enumerate(owners)
                if m not in chosen
                and (m - 1 in chosen or owners.index(user) == m)
                and len(served | {user}) <= most_users
            ]
            if not offered:
                break
            rates = _rates_with_one_more(gram, chosen, offered, errors)
            worth = (
                rates[:, :-1] @ self.weights[owner[chosen]]
                + rates[:, -1] * self.weights[owner[offered]]
            )
            if worth.max() <= most:
                break
            chosen, most = [*chosen, offered[worth.argmax()]], worth.max()
        users, counts = np.unique(owner[chosen], return_counts=True)
        return dict(zip(users.tolist(), counts.tolist(), strict=True))

    def pick(self, beliefs: Beliefs) -> int:
        """The one user whose turn it is, judging by the strength of its rows."""
        rates = {
            user: np.log2(1 + (np.abs(rows) ** 2).sum(axis=-1)).sum(axis=-1).mean()
            for user, (rows, *_) in beliefs.items()
        }
        return max(rates, key=lambda user: rates[user] / self._mean_rates[user])

    def charge(self, rates: Array) -> None:
        """Records what each user was given in a frame, in bits per tone."""
        self._mean_rates += (np.maximum(rates, 1e-3) - self._mean_rates) / _MEMORY_FRAMES
