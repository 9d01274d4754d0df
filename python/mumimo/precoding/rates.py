# SPDX-License-Identifier: GPL-3.0-or-later
"""The one evaluator: SINRs and Gaussian rates of any Precoding on any channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from .downlink import antenna_counts, membership
from .matrices import diagonal, hermitian, quotient, slices, squared
from .structure import COMBINERS, Precoding


def least_in_groups(values: Array, groups: tuple[int, ...] | None) -> Array:
    """From [..., user] to [..., group]."""
    members = membership(groups, values.shape[-1])
    return np.where(members, values[..., None], np.inf).min(axis=-2)


@dataclass(frozen=True, eq=False)
class Rates:
    """SINRs are linear. Rates are in bit/s/Hz, and are means over tones."""

    private_sinr: Array
    """[..., tone, stream], zero for an unused stream."""
    common_sinr: Array
    """[..., tone, user]"""
    private_rate: Array
    """[..., user]"""
    user_common_rate: Array
    """[..., user]: the fastest common stream that each user could decode."""
    groups: tuple[int, ...] | None = None

    @property
    def group_rate(self) -> Array:
        """[..., group]: a whole group must decode its common stream, so the worst user sets it."""
        return least_in_groups(self.user_common_rate, self.groups)

    @property
    def common_rate(self) -> Array:
        """[...]: of all common streams together."""
        return self.group_rate.sum(axis=-1)

    @property
    def sum_rate(self) -> Array:
        """[...]"""
        return self.private_rate.sum(axis=-1) + self.common_rate


def common_filter(wanted: Array, private: Array, noise: float, combiner: str) -> Array:
    """One user's combiner [..., 1, rx], at any scale (Flores, section 3.3).

    `wanted` [..., rx, 1] and `private` [..., rx, stream] are the precoded channels.
    """
    antennas = wanted.shape[-2]
    if antennas == 1:
        return np.ones_like(wanted)
    if combiner == "mrc":
        return hermitian(wanted)
    if combiner == "min-max":
        each = squared(wanted[..., 0]) / (squared(private).sum(axis=-1) + noise)
        return np.eye(antennas)[each.argmax(axis=-1)][..., None, :]
    covariance = private @ hermitian(private)
    loading = noise + 1e-14 * diagonal(covariance).real.sum(axis=-1)[..., None, None]
    return hermitian(np.linalg.solve(covariance + loading * np.eye(antennas), wanted))


def _common_sinr(wanted: Array, others: Array, noise: float, combiner: str) -> Array:
    w = common_filter(wanted, others, noise, combiner)
    rest = squared(w @ others).sum(axis=(-2, -1)) + noise * squared(w).sum(axis=(-2, -1))
    return quotient(squared(w @ wanted)[..., 0, 0], rest)


def _joint_bits(precoding: Precoding, T: Array, foreign: Array, noise: float) -> Array:
    """[..., tone, stream], whose sum over a user's streams is the determinant (2-70) of Flores.
    `foreign` [..., stream, group] is what the filters let through of other groups' streams."""
    if precoding.feedback.any():
        raise ValueError("joint needs a linear precoding: a modulo stream has one fixed filter")
    user, receive = precoding.user, precoding.receive
    same = user[..., None] == user[..., None, :]
    hiss = noise * receive @ hermitian(receive)
    if precoding.real:
        T, hiss = T.real, hiss.real / 2
    rest = hiss + (T * ~same) @ hermitian(T * ~same) + foreign @ hermitian(foreign)
    whole = rest + (T * same) @ hermitian(T * same)
    floor = (1e-14 * diagonal(whole).real + (user < 0))[..., None] * np.eye(T.shape[-1])
    # Masked, each matrix is block diagonal, so a user's pivots multiply to its determinant.
    top, bottom = (diagonal(np.linalg.cholesky(each * same + floor)).real for each in (whole, rest))
    return np.asarray(2 * np.log2(top / bottom))


def rates(
    precoding: Precoding,
    H: Any,
    noise: float = 1,
    combiner: str | None = None,
    power_loss: float = 1,
    *,
    joint: bool = False,
    precancelled: bool = True,
) -> Rates:
    """Rates a precoding on the true channel H[..., tone, rx, tx].

    With T = receive @ H @ forward - feedback, stream j has the SINR
    |T[j, j]|^2 / (sum of the other |T[j, i]|^2 + noise * |receive[j]|^2).
    Leading axes broadcast, so one precoding can meet many channels. `combiner` overrides the
    precoding's own. `power_loss` is the power of a modulo-encoded stream's symbols over that of
    the encoder's output: (M - 1) / M for M-QAM.

    With `joint`, `private_rate` is that of users who decode their streams together. Without
    `precancelled`, the interference that the encoder cancels spares the common stream too. That
    is Flores' (4-98), and no receiver reaches it.
    """
    if not isinstance(precoding, Precoding):
        raise ValueError(f"precoding must come from design(); got {type(precoding).__name__}")
    H = checks.channel_array("H", H)
    noise = checks.number("noise", noise, 1e-80, 1e80)
    combiner = checks.choice("combiner", combiner or precoding.combiner, COMBINERS)
    try:
        T = precoding.receive @ H @ precoding.forward - precoding.feedback
    except ValueError as error:
        *stack, tx, _ = precoding.forward.shape
        expected = (*stack, precoding.receive.shape[-1], tx)
        raise ValueError(f"H has the shape {H.shape}; the precoding is for {expected}") from error

    dimensions = 0.5 if precoding.real else 1.0
    gains = T.real**2 if precoding.real else squared(T)
    users = slices(antenna_counts(precoding.rx_antennas, H.shape[-2]))
    members, common = membership(precoding.groups, len(users)), precoding.common_beams
    interference = (gains * (1 - np.eye(T.shape[-1]))).sum(axis=-1)
    foreign: Array = np.zeros((T.shape[-1], 0))
    if precoding.groups:
        foreign = precoding.receive @ H @ common * ~members[precoding.user]
        interference = interference + squared(foreign).sum(axis=-1)
    thermal = dimensions * noise * squared(precoding.receive).sum(axis=-1)
    loss = np.where(
        precoding.feedback.any(axis=-1), checks.number("power_loss", power_loss, 0, 1), 1
    )
    private_sinr = quotient(loss * diagonal(gains), interference + thermal) * (precoding.user >= 0)

    common_sinr = np.zeros((*T.shape[:-2], len(users)))
    precancelled = checks.flag("precancelled", precancelled)
    if common.any():
        # No private stream is decoded yet, so even the part that the encoder precancelled disturbs.
        private, shared = H @ precoding.forward, H @ common
        if not precancelled:
            private = private - np.linalg.pinv(precoding.receive) @ precoding.feedback
        for k, (rows, own) in enumerate(zip(users, members, strict=True)):
            others = np.concatenate([private[..., rows, :], shared[..., rows, ~own]], axis=-1)
            common_sinr[..., k] = _common_sinr(shared[..., rows, own], others, noise, combiner)
    if checks.flag("joint", joint):
        bits = dimensions * _joint_bits(precoding, T, foreign, noise)
    else:
        bits = dimensions * np.log2(1 + private_sinr)
    owned = precoding.user[..., None] == np.arange(len(users))
    return Rates(
        private_sinr,
        common_sinr,
        (bits[..., None, :] @ owned)[..., 0, :].mean(axis=-2),
        np.log2(1 + common_sinr).mean(axis=-2),
        precoding.groups,
    )
