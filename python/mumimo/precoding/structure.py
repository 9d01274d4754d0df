# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme returns, and the ways to complete one from its forward matrix."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _stacks
from ..checks import Array
from .downlink import Downlink
from .matrices import column_energies, hermitian, product, quotient, scaled, unit_columns

COMBINERS = ("mmse", "mrc", "min-max")
ARRAYS = ("forward", "receive", "feedback", "common", "user")


@dataclass(frozen=True, eq=False)
class Precoding:
    """The matrices of

    v[j] = encode(s[j], known = sum(feedback[j, i] * v[i] for i < j))
    x    = forward @ v + common * s_common
    s^   = decode(receive @ (y - common part))
    """

    forward: Array
    """[..., tone, tx, stream], power included, for inputs of unit power."""
    receive: Array
    """[..., tone, stream, rx], zero off the owner's antennas; diag(receive @ H @ forward) == 1."""
    feedback: Array
    """[..., tone, stream, stream], strictly lower triangular; zero for linear schemes."""
    common: Array
    """[..., tone, tx], zero without rate splitting. With `groups`, [..., tone, tx, group]."""
    user: Array
    """[..., tone, stream]: the owner, or -1 for an unused stream."""
    real: bool = False
    """Whether symbols are real and the receiver keeps the real part."""
    rx_antennas: tuple[int, ...] | None = None
    """Each user's antennas. design() fills it in; None means one each."""
    combiner: str = "mmse"
    """How a user combines its antennas for the common stream: mmse, mrc or min-max."""
    groups: tuple[int, ...] | None = None
    """Where there are several common streams, the one that each user decodes."""

    @property
    def common_beams(self) -> Array:
        """[..., tone, tx, group], with one group where there are no `groups`."""
        return self.common if self.groups else self.common[..., None]


def with_power(forward: Array, power: float) -> Array:
    """Scales each tone's matrix as a whole to this power."""
    return _stacks.with_energy(forward, power)


def _completed(
    downlink: Downlink, forward: Array, receive: Array, user: Array, cancel: bool
) -> Precoding:
    forward, receive, feedback, used = _stacks.equalised(downlink.H, forward, receive, cancel)
    by_group = downlink.members.shape[1:] if downlink.groups else ()
    return Precoding(
        forward,
        receive,
        feedback,
        np.zeros((*forward.shape[:-1], *by_group), complex),
        np.where(used, user, -1),
        rx_antennas=downlink.rx_antennas,
        groups=downlink.groups,
    )


def linear(
    downlink: Downlink, forward: Array, receive: Array | None = None, user: Array | None = None
) -> Precoding:
    """Completes a linear scheme.

    `receive` gives each stream's filter at any scale, and defaults to `downlink.modes`.
    `user` defaults to `downlink.owners`. A stream that does not reach its user is left unused.
    """
    receive = downlink.modes if receive is None else receive
    return _completed(downlink, forward, receive, downlink.owners if user is None else user, False)


def cancelling(downlink: Downlink, forward: Array, receive: Array, user: Array) -> Precoding:
    """As linear(), but the encoder cancels what each filter lets through of the earlier streams."""
    return _completed(downlink, forward, receive, user, True)


def successive(downlink: Downlink, forward: Array, user: Array | None = None) -> Precoding:
    """Completes a scheme in which the encoder cancels each stream's predecessors.

    `feedback` depends on the receive filter, so both ends follow one rule: a stream is received
    along its own precoded channel, less the part that lies along its user's later streams.
    """
    user = downlink.owners if user is None else user
    antenna_owner = np.arange(len(downlink.rx_antennas)).repeat(downlink.rx_antennas)
    own = antenna_owner == user[..., None]
    if max(downlink.rx_antennas) == 1:
        return cancelling(downlink, forward, own, user)
    # Masked, different users' columns are orthogonal already, so one Gram-Schmidt serves them all.
    filters = product(downlink.H, forward) * own.swapaxes(-1, -2)
    if max(downlink.streams) > 1:
        for j in range(forward.shape[-1] - 1, 0, -1):
            later = unit_columns(filters[..., j : j + 1])
            filters[..., :j] -= later * product(hermitian(later), filters[..., :j])
    return cancelling(downlink, forward, hermitian(filters), user)


def with_common_beams(precoding: Precoding, beams: Array) -> Precoding:
    return replace(precoding, common=beams if precoding.groups else beams[..., 0])


def stream_powers(precoding: Precoding) -> Array:
    """[..., tone, stream]"""
    return column_energies(precoding.forward)


def with_stream_powers(precoding: Precoding, powers: Array) -> Precoding:
    """The same beams and receive directions, with new powers [..., tone, stream]."""
    up = np.sqrt(quotient(powers, stream_powers(precoding)))
    down = quotient(1.0, up)
    matrices = [precoding.forward, precoding.receive, precoding.feedback]
    if up.shape != precoding.user.shape:  # several sets of powers at once
        matrices = [np.broadcast_to(each, up.shape[:-1] + each.shape[-2:]) for each in matrices]
    return replace(
        precoding,
        forward=scaled(matrices[0], None, up),
        receive=scaled(matrices[1], down, None),
        feedback=scaled(matrices[2], down, up),
        user=np.where(up > 0, precoding.user, -1),
    )


def choose(take_second: Array, first: Precoding, second: Precoding) -> Precoding:
    """For each channel of a stack, one precoding or the other."""

    def pick(name: str) -> Any:
        a, b = getattr(first, name), getattr(second, name)
        where = np.reshape(take_second, take_second.shape + (1,) * (a.ndim - take_second.ndim))
        return np.where(where, b, a)

    return replace(first, **{name: pick(name) for name in ARRAYS})
