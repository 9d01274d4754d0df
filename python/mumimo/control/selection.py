# SPDX-License-Identifier: GPL-3.0-or-later
"""Who is served in a frame, and by which scheme."""

from collections import Counter
from collections.abc import Callable, Mapping, Set
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core, checks
from .beams import Beliefs
from .configs import AUTO
from .designer import Designer
from .rate_control import Choice, RateControl
from .scheduler import Scheduler

_STARVED_BITS = 0.1
_TRIAL_FRAMES = 3
_COMMON_FRAMES = 29
_UNSHARED_FRAMES = 12
_WORTH_A_CHANGE = 1.01
_WORTH_FEWER_USERS = 1.1
"""Leaving a user out gains while it fades, but the change outlasts the fade. Where the channel is
too fast to keep users apart, one alone is the better bet, and needs no such margin."""
_WEAK_DB = 12
"""A modem gets much less than Shannon's rate from a stream this weak, so its power and its
dimension may do more for the others."""


class Mode(NamedTuple):
    scheme: str
    users: int
    """The most in a frame."""
    streams: tuple[int, ...]
    """The most for each user."""
    common: bool = True
    """Whether a common stream is sent where the scheme has one."""


class Selector:
    """A named scheme serves all who wait, unless they outnumber the antennas or one would get next
    to nothing. Then they take turns. With `auto`, every few frames another scheme or number of
    users is planned beside the present one, and takes over if it promises more. Bits are weighed
    as the Scheduler weighs them, so nobody starves. Unless `streams` are given, a user's weak
    further stream is tried and left out in the same way. So is a common stream."""

    def __init__(
        self, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any], rates: RateControl
    ) -> None:
        most = options.get("users_at_once")
        most = config.users if most is None else checks.whole("users_at_once", most, 1, 1024)
        names = AUTO[: 2 + config._grid.fields.common] if scheme == "auto" else (scheme,)
        self._designers = {name: Designer(config, name, options) for name in names}
        self.designer = self._designers[names[0]]
        self._most_users = 1 if self.designer.single_user else min(most, config.users)
        self._mode = Mode(names[0], self._most_users, tuple(self.designer.streams))
        free = config.version > 1 and not (rates.fixed or self.designer.single_user)
        self._adapts_streams = free and options.get("streams") is None and not self.designer.selects
        self._weighs_common = free and options.get("groups") is None and not self.adapts
        self._refusals = self._unshared = 0
        self._rates = rates
        self._scheduler = Scheduler(config.users)
        self._frames = self._trials = 0
        self._chosen: Counter[tuple[str, int]] = Counter()

    def summary(self) -> list[dict[str, Any]]:
        """Each scheme and number of users that plans had, the commonest first."""
        return [
            {"scheme": scheme, "users": users, "frames": count}
            for (scheme, users), count in self._chosen.copy().most_common()
        ]

    @property
    def streams(self) -> dict[int, int]:
        """Each user's at present, when all are served."""
        return dict(enumerate(self._mode.streams))

    @property
    def adapts(self) -> bool:
        return len(self._designers) > 1

    def try_out(self, beliefs: Beliefs) -> None:
        """Raises ValueError for a scheme or an option that does not fit the link."""
        streams = self._everyone(beliefs, self._mode) or {0: self.designer.streams[0]}
        for designer in self._designers.values():
            beams = designer.design(beliefs, streams)
            beams.header()
            self._rates.check(beams)

    def serve(self, beliefs: Beliefs, by_codebook: Set[int], header_format: int) -> Choice:
        """Users in `by_codebook` have reported entries in place of channels."""
        self._frames += 1
        plan = partial(self._plan, beliefs, by_codebook, header_format)
        choice, users = plan(self._mode)
        due = self._frames % _TRIAL_FRAMES == 0
        if self.adapts and (due or not choice.shares[users].all()):
            choice, users = self._try(self._rival(len(beliefs)), choice, users, plan)
        if self._adapts_streams and self._frames % min(2 + self._refusals, 13) == 0:
            rival = self._other_streams(choice, users)
            choice, users = self._try(rival, choice, users, plan)
            self._refusals = 0 if self._mode == rival else self._refusals + 1
        if self._weighs_common:
            choice, users = self._weigh_common(choice, users, plan)
        served = int(np.count_nonzero(choice.shares))
        self._chosen[self._mode.scheme, served] += 1
        # A user who cannot be served is charged all the same, or it would win every frame.
        self._scheduler.charge(
            choice.shares if served else np.isin(range(len(choice.shares)), users)
        )
        return choice

    def _try(
        self,
        rival: Mode | None,
        choice: Choice,
        users: list[int],
        plan: Callable[[Mode], tuple[Choice, list[int]]],
    ) -> tuple[Choice, list[int]]:
        """The rival's plan if it promises more, or else the one given."""
        if rival is None:
            return choice, users
        other, others = plan(rival)
        weights = self._scheduler.weights if self.adapts else np.ones(len(choice.shares))
        least = _WORTH_FEWER_USERS if 1 < len(others) < len(users) else _WORTH_A_CHANGE
        if other.worth(weights) > least * choice.worth(weights):
            self._mode, choice, users, other = rival, other, others, choice
        for correction in other.corrections - choice.corrections:
            correction.relax(0.25 if self.adapts else 10)  # auto's trials come far more often
        return choice, users

    def _weigh_common(
        self, choice: Choice, users: list[int], plan: Callable[[Mode], tuple[Choice, list[int]]]
    ) -> tuple[Choice, list[int]]:
        """The search for its power is dear, so one that has long got none waits for its trials."""
        in_doubt = choice.has_common or not self._mode.common
        self._unshared = 0 if in_doubt else self._unshared + self.designer.splits
        rival = self._mode._replace(common=not self._mode.common)
        if self._unshared == _UNSHARED_FRAMES:
            self._mode = rival
        elif in_doubt and self._frames % _COMMON_FRAMES == 0:
            return self._try(rival, choice, users, plan)
        return choice, users

    def _other_streams(self, choice: Choice, users: list[int]) -> Mode | None:
        """In turn, one more for a user who has left one out, and one less for a weak user."""
        now, most = self._mode.streams, self.designer.streams
        last_db = {user: choice.sinr_db(user, now[user] - 1) for user in users if now[user] > 1}
        steps = [(k, -1) for k in sorted(last_db, key=last_db.__getitem__) if last_db[k] < _WEAK_DB]
        steps += [(user, 1) for user in users if now[user] < most[user]]
        if not steps or sum(most) > self.designer.most_streams:  # the Scheduler then chooses
            return None
        user, step = steps[self._refusals % len(steps)]
        return self._mode._replace(streams=(*now[:user], now[user] + step, *now[user + 1 :]))

    def _rival(self, waiting: int) -> Mode | None:
        """In turn, each scheme with one user more or fewer, with all, and one user alone."""
        most = min(self._most_users, waiting)
        now = min(self._mode.users, most)
        counts = sorted({1, max(now - 1, 1), now, min(now + 1, most), most})
        modes = [
            Mode(scheme, self._most_users if count == most else count, self._mode.streams)
            for count in counts
            for scheme in (self._designers if count > 1 else AUTO[:1])
        ]
        self._trials += 1
        rival = modes[self._trials % len(modes)]
        return rival if rival != self._mode else None

    def _everyone(self, beliefs: Beliefs, mode: Mode) -> dict[int, int]:
        """All these users' streams, or nothing if there are too many."""
        streams = {user: mode.streams[user] for user in beliefs}
        return streams if len(streams) <= mode.users and self.designer.takes(streams) else {}

    def _plan(
        self, beliefs: Beliefs, by_codebook: Set[int], header_format: int, mode: Mode
    ) -> tuple[Choice, list[int]]:
        designer = self._designers[mode.scheme]

        def rated(streams: Mapping[int, int]) -> Choice:
            first = next(iter(streams))
            if first in by_codebook:
                beams = designer.chosen(first, beliefs[first])
            else:
                beams = designer.design(beliefs, streams, self._scheduler.weights, mode.common)
            beams.header_format = header_format
            if beams.groups and not mode.common:
                beams.keep(
                    (beams.owners >= 0) & (np.arange(beams.owners.shape[1]) < designer.most_streams)
                )
            kind = (mode.scheme if len(streams) > 1 else AUTO[0], len(streams))
            return self._rates.choose(beams, beliefs, kind if self.adapts else None)

        if designer.single_user:
            user = self._scheduler.pick(beliefs)
            return rated({user: designer.streams[user]}), [user]
        if streams := self._everyone(beliefs, mode):
            choice = rated(streams)
            if (
                self.adapts
                or designer.selects
                or min(map(choice.shares.item, streams)) >= _STARVED_BITS
            ):
                return choice, list(streams)
        spectra = {user: designer.spectrum(belief) for user, belief in beliefs.items()}
        streams = self._scheduler.select(
            spectra, designer.most_streams, list(mode.streams), mode.users
        )
        return rated(streams), list(streams)
