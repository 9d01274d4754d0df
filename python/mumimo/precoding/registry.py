# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of schemes, and design(), which runs one."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import prod
from typing import Any, TypeVar

import numpy as np

from .. import checks
from .allocation import ALLOCATIONS, allocate
from .antenna_limit import scaled_down, within_limit
from .downlink import Downlink, checked_downlink, checked_groups
from .expectation import expected_sum_rate
from .matrices import row_energies
from .ordering import best_branch
from .space_time_schemes import SPACE_TIME
from .structure import ARRAYS, COMBINERS, Precoding, choose, linear

Design = Callable[..., Any]
_D = TypeVar("_D", bound=Design)
_BATCH_ENTRIES = 1 << 15
PER_USER_OPTIONS = ("target_sinr", "gap_db", "first_gap_db", "weights", "groups")


@dataclass(frozen=True)
class SubbandUse:
    """How the link carries a scheme whose streams change owner or strength from tone to tone."""

    cancel: str = "modulo"
    """The default: "modulo" or "code"."""
    selects: bool = False
    """Whether it chooses among any number of users, and takes `weights` for them."""
    overloads: bool = False
    """Whether it may send more streams than there are transmit antennas."""


@dataclass(frozen=True)
class Scheme:
    function: Design
    description: str
    split: bool = False
    """Whether design() adds a common stream to what the function returns."""
    subbands: SubbandUse | None = None
    single_user: bool = False
    """Whether a tone serves one user, with up to two real streams for each of its antennas."""
    selection: Callable[..., Any] | None = None
    """For a scheme with a codebook: from its options to the rule that a receiver applies."""

    @cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @cached_property
    def needs_no_options(self) -> bool:
        with suppress(TypeError):
            return bool(self.signature.bind(None))
        return False

    @cached_property
    def built_in(self) -> bool:
        return getattr(self.function, "__module__", "").startswith(f"{__package__}.")


_SCHEMES: dict[str, Scheme] = {}


def _first_line(function: Design, default: str) -> str:
    return (inspect.getdoc(function) or default).splitlines()[0]


def scheme(name: str) -> Callable[[_D], _D]:
    """Registers `function(downlink, **options) -> Precoding` under `name`.

    The first line of its docstring describes it. "rs-" + name then adds rate splitting to it.
    A linear scheme may return just its forward matrix.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]{0,63}", name):
        raise ValueError(f"name must be up to 64 letters, digits and dashes; got {name!r}")

    def register(function: _D) -> _D:
        known = _SCHEMES.get(name)
        if name in SPACE_TIME or (known and not known.split and known.built_in):
            raise ValueError(f"name {name!r} belongs to a built-in scheme; choose another")
        _SCHEMES[name] = Scheme(function, _first_line(function, name))
        split = _SCHEMES.get(f"rs-{name}")
        if not name.startswith("rs-") and (split is None or split.split):
            _SCHEMES[f"rs-{name}"] = Scheme(function, f"Rate splitting over {name}.", split=True)
        return function

    return register


def subband_scheme(name: str, subbands: SubbandUse) -> Callable[[_D], _D]:
    """Registers a built-in scheme that has no rate-splitting form."""

    def register(function: _D) -> _D:
        _SCHEMES[name] = Scheme(function, _first_line(function, name), subbands=subbands)
        return function

    return register


def single_user_scheme(
    name: str, selection: Callable[..., Any] | None = None
) -> Callable[[_D], _D]:
    def register(function: _D) -> _D:
        line = _first_line(function, name)
        _SCHEMES[name] = Scheme(function, line, single_user=True, selection=selection)
        return function

    return register


def schemes() -> dict[str, str]:
    """Every scheme's name, with a line about it."""
    ordered = sorted(_SCHEMES, key=lambda name: name.startswith("rs-"))
    blocks = {name: _first_line(entry.function, name) for name, entry in SPACE_TIME.items()}
    return {name: _SCHEMES[name].description for name in ordered} | blocks


def find(name: Any) -> Scheme:
    known = isinstance(name, str) and name in _SCHEMES
    if not known and checks.choice("scheme", name, [*_SCHEMES, *SPACE_TIME]):
        raise ValueError(f"scheme {name} works on taps, not on tones: call design_space_time()")
    return _SCHEMES[name]


def install(name: str, entry: Scheme) -> None:
    """Copies in what find() gave in another process."""
    _SCHEMES[name] = entry


@lru_cache
def _upper(size: int) -> checks.Array:
    """The places on and above a flattened matrix's diagonal."""
    return np.flatnonzero(np.tri(size).T)


def _checked(name: str, made: Any, downlink: Downlink) -> Precoding:
    """Holds a scheme's result to the interface, so that no later stage has to."""
    *stack, rx, tx = downlink.H.shape
    if isinstance(made, np.ndarray) and made.shape == (*stack, tx, sum(downlink.streams)):
        made = linear(downlink, checks.complex_array(f"the forward matrix of {name}", made))
    if not isinstance(made, Precoding):
        raise ValueError(
            f"scheme {name} must return a Precoding, or a forward matrix of the shape "
            f"{(*stack, tx, sum(downlink.streams))}"
        )
    streams = np.shape(made.forward)[-1]
    shapes = {
        "forward": (tx, streams),
        "receive": (streams, rx),
        "feedback": (streams, streams),
        "common": (tx, downlink.members.shape[1]) if downlink.groups else (tx,),
        "user": (streams,),
    }
    for field, shape in shapes.items():
        value = getattr(made, field)
        if np.shape(value) != (*stack, *shape) or not checks.finite(value):
            raise ValueError(
                f"scheme {name} must give a finite {field} of the shape {(*stack, *shape)}"
            )
    feedback = np.reshape(made.feedback, (-1, streams**2))
    if np.vdot(feedback, feedback) and np.count_nonzero(feedback.take(_upper(streams), 1)):
        raise ValueError(f"scheme {name} must give a strictly lower triangular feedback")
    if made.user.dtype.kind not in "iu" or made.user.max() >= len(downlink.rx_antennas):
        raise ValueError(f"scheme {name} must give each stream the index of a user, or -1")
    spent = [
        row_energies(each.reshape(prod(stack[:-1]), -1)) for each in (made.forward, made.common)
    ]
    excess = max((spent[0] + spent[1]).tolist()) / (stack[-1] * downlink.power)
    if excess > 1.001:
        raise ValueError(
            f"scheme {name} spends {excess:.3g} times the power allowed. "
            "Scale it with with_power()."
        )
    return made


def _in_batches(work: Callable[[Downlink], Precoding], downlink: Downlink) -> Precoding:
    """An expected rate takes dozens of copies of each channel, so a tall stack goes in parts."""
    stack, one = downlink.H.shape[:-3], downlink.H.shape[-3:]
    count = max(_BATCH_ENTRIES // prod(one), 1)
    if prod(stack) <= count or not downlink.csi_error:
        return work(downlink)
    H = downlink.H.reshape(-1, *one)
    parts = [work(replace(downlink, H=H[n : n + count])) for n in range(0, len(H), count)]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS}
    return replace(parts[0], **{k: v.reshape(*stack, *v.shape[1:]) for k, v in arrays.items()})


def design(
    scheme: str,
    H: Any,
    power: float = 1,
    noise: float = 1,
    rx_antennas: Any = None,
    csi_error: Any = 0,
    *,
    streams: Any = None,
    allocation: str | None = None,
    combiner: str = "mmse",
    branches: int = 1,
    subband: int = 1,
    antenna_limit: bool = False,
    groups: Any = None,
    **options: Any,
) -> Precoding:
    """Designs a precoding from the estimate H[..., tone, rx, tx].

    Args:
        scheme: one of schemes().
        power: the mean over tones of the total over antennas.
        noise: the variance on one tone of one receive antenna.
        rx_antennas: each user's antennas; one each by default.
        csi_error: the error variance of one complex entry of H, for all users or for each.
        streams: how many each user gets, for all or for each; one per antenna by default.
        allocation: uniform, water-filling, exhaustive, apa, robust-apa, closed-form or max-rate.
            By default the scheme keeps its own powers.
        combiner: for the common stream: mmse, mrc or min-max.
        branches: how many encoding orders a successive scheme tries.
        subband: runs of this many tones share one choice of users, of their encoding order and of
            a codebook entry.
        antenna_limit: no antenna sends more than power / tx, as a mean over tones.
        groups: for rate splitting, a number for each user. Those with one number share a common
            stream.
        options: the scheme's own, such as `ordering` for THP.
    """
    downlink = checked_downlink(
        H, power, noise, rx_antennas, streams, csi_error, subband, 1 + find(scheme).single_user
    )
    return design_for(
        scheme,
        downlink,
        False,
        allocation=allocation,
        combiner=combiner,
        branches=branches,
        antenna_limit=antenna_limit,
        groups=groups,
        **options,
    )


def design_for(
    scheme: str,
    downlink: Downlink,
    hurried: bool,
    /,
    allocation: str | None = None,
    combiner: str = "mmse",
    branches: int = 1,
    antenna_limit: bool = False,
    groups: Any = None,
    **options: Any,
) -> Precoding:
    """As design(), from a sound downlink. If `hurried`, a built-in scheme's result is trusted."""
    entry = find(scheme)
    if groups is not None and not scheme.startswith("rs-"):
        raise ValueError(
            f"groups needs a scheme with a common stream, such as rs-mmse; got {scheme}"
        )
    antenna_limit = checks.flag("antenna_limit", antenna_limit)
    if antenna_limit or groups is not None:
        groups = checked_groups(groups, len(downlink.streams))
        downlink = replace(downlink, antenna_limit=antenna_limit, groups=groups)
    if allocation is not None:
        checks.choice("allocation", allocation, ALLOCATIONS)
    checks.choice("combiner", combiner, COMBINERS)
    parameters = entry.signature.parameters
    if "combiner" in parameters:
        options["combiner"] = combiner
    try:
        if options or not entry.needs_no_options:
            entry.signature.bind(downlink, **options)
    except TypeError as error:
        raise ValueError(f"scheme {scheme} {error}") from error
    if checks.whole("branches", branches, 1, 1024) > 1 and "ordering" not in parameters:
        raise ValueError(f"branches needs a scheme with an encoding order; {scheme} has none")

    def complete(part: Downlink, **extra: Any) -> Precoding:
        # An allocation sets the powers anew, so it is its result that must meet the limit.
        given = replace(part, antenna_limit=False) if allocation and part.antenna_limit else part
        made = entry.function(given, **options | extra)
        if not (hurried and entry.built_in):
            made = _checked(scheme, made, part)
        if made.rx_antennas is not part.rx_antennas or made.groups is not part.groups:
            made = replace(made, rx_antennas=part.rx_antennas, groups=part.groups)
        if allocation and (made.common.any() or entry.single_user):
            raise ValueError(f"allocation cannot change {scheme}, which sets its own powers")
        if made.combiner != combiner:
            made = replace(made, combiner=combiner)
        made = allocate(made, part, allocation, entry.split)
        if entry.selection and part.antenna_limit:  # its beams must remain the codebook's
            return scaled_down(made, part)
        made = within_limit(made, part)
        if entry.split and part.antenna_limit:  # a levelled common beam may miss the worst user
            other = within_limit(complete(replace(part, antenna_limit=False), **extra), part)
            gains = expected_sum_rate(other, part) > expected_sum_rate(made, part)
            return choose(gains, made, other)
        return made

    return _in_batches(lambda part: best_branch(complete, part, branches), downlink)
