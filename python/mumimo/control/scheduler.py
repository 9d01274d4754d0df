# SPDX-License-Identifier: GPL-3.0-or-later
"""Proportionally fair scheduling, for when not every user can be served at once."""

import numpy as np

from ..checks import Array
from ..precoding.matrices import diagonal, hermitian
from .beams import Beliefs

_MEMORY_FRAMES = 20
_SAMPLED_TONES = 12


def _zero_forcing_rates(rows: Array, errors: Array) -> Array:
    """[candidate, stream] for rows [candidate, tone, stream, tx], at equal power."""
    count = rows.shape[-2]
    gram = rows @ hermitian(rows)
    loading = 1e-12 * diagonal(gram).real.sum(axis=-1)[..., None, None] + 1e-9
    cost = np.abs(diagonal(np.linalg.inv(gram + loading * np.eye(count))))
    sinr = 1 / (cost * (count + (count - 1) * errors[:, None]))
    return np.asarray(np.minimum(np.log2(1 + sinr / 2), 9.25).mean(axis=1))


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
        chosen: list[int] = []
        most = -1.0
        while len(chosen) < min(limit, len(owner)):
            # A user's modes come strongest first, and only the next one is on offer.
            offered = [
                [*chosen, m]
                for m in range(len(owner))
                if m not in chosen and (m - 1 in chosen or owners.index(owners[m]) == m)
            ]
            offered = [each for each in offered if len(set(owner[each])) <= most_users]
            if not offered:
                break
            sets = np.array(offered)
            rates = _zero_forcing_rates(rows[:, sets].swapaxes(0, 1), errors[sets])
            worth = (rates / self._mean_rates[owner[sets]]).sum(axis=-1)
            if worth.max() <= most:
                break
            chosen, most = offered[worth.argmax()], worth.max()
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
