# SPDX-License-Identifier: GPL-3.0-or-later
"""Who is served in a frame, and by which scheme."""

from collections import Counter
from collections.abc import Mapping, Set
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
_WORTH_A_CHANGE = 1.01


class Mode(NamedTuple):
    scheme: str
    users: int
    """The most in a frame."""


class Selector:
    """A named scheme serves all who wait, unless they outnumber the antennas or one would get next
    to nothing. Then they take turns. With `auto`, every few frames another scheme or number of
    users is planned beside the present one, and takes over if it promises more. Bits are weighed
    as the Scheduler weighs them, so nobody starves."""

    def __init__(
        self, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any], rates: RateControl
    ) -> None:
        most = options.get("users_at_once")
        most = config.users if most is None else checks.whole("users_at_once", most, 1, 1024)
        names = AUTO[: 2 + config._grid.fields.common] if scheme == "auto" else (scheme,)
        self._designers = {name: Designer(config, name, options) for name in names}
        self.designer = self._designers[names[0]]
        self._most_users = 1 if self.designer.single_user else min(most, config.users)
        self._mode = Mode(names[0], self._most_users)
        self._rates = rates
        self._scheduler = Scheduler(config.users)
        self._frames = self._trials = 0
        self._chosen: Counter[Mode] = Counter()

    def summary(self) -> list[dict[str, Any]]:
        """Each scheme and number of users that plans had, the commonest first."""
        return [
            mode._asdict() | {"frames": count} for mode, count in self._chosen.copy().most_common()
        ]

    @property
    def adapts(self) -> bool:
        return len(self._designers) > 1

    def try_out(self, beliefs: Beliefs) -> None:
        """Raises ValueError for a scheme or an option that does not fit the link."""
        streams = self._everyone(beliefs, self._most_users) or {0: self.designer.streams[0]}
        for designer in self._designers.values():
            beams = designer.design(beliefs, streams)
            beams.header()
            self._rates.check(beams)

    def serve(self, beliefs: Beliefs, by_codebook: Set[int], header_format: int) -> Choice:
        """Users in `by_codebook` have reported entries in place of channels."""
        self._frames += 1
        choice, users = self._plan(self._mode, beliefs, by_codebook, header_format)
        if (
            self.adapts
            and (self._frames % _TRIAL_FRAMES == 0 or not choice.shares[users].all())
            and (rival := self._rival(len(beliefs)))
        ):
            other, others = self._plan(rival, beliefs, by_codebook, header_format)
            worth = self._scheduler.weights
            if other.shares @ worth > _WORTH_A_CHANGE * choice.shares @ worth:
                self._mode, choice, users, other = rival, other, others, choice
            for correction, *_ in other.predictions.values():
                correction.relax()
        self._chosen[Mode(self._mode.scheme, int(np.count_nonzero(choice.shares)))] += 1
        # A user who cannot be served is charged all the same, or it would win every frame.
        tried = np.isin(range(len(choice.shares)), users)
        self._scheduler.charge(choice.shares if choice.shares.any() else tried)
        return choice

    def _rival(self, waiting: int) -> Mode | None:
        """In turn, each scheme with one user more or fewer, with all, and one user alone."""
        most = min(self._most_users, waiting)
        now = min(self._mode.users, most)
        counts = sorted({1, max(now - 1, 1), now, min(now + 1, most), most})
        modes = [
            Mode(scheme, self._most_users if count == most else count)
            for count in counts
            for scheme in (self._designers if count > 1 else AUTO[:1])
        ]
        self._trials += 1
        rival = modes[self._trials % len(modes)]
        return rival if rival != self._mode else None

    def _everyone(self, beliefs: Beliefs, most_users: int) -> dict[int, int]:
        """All these users' streams, or nothing if there are too many."""
        streams = {user: self.designer.streams[user] for user in beliefs}
        return streams if len(streams) <= most_users and self.designer.takes(streams) else {}

    def _plan(
        self, mode: Mode, beliefs: Beliefs, by_codebook: Set[int], header_format: int
    ) -> tuple[Choice, list[int]]:
        designer = self._designers[mode.scheme]

        def rated(streams: Mapping[int, int]) -> Choice:
            first = next(iter(streams))
            if first in by_codebook:
                beams = designer.chosen(first, beliefs[first])
            else:
                beams = designer.design(beliefs, streams, self._scheduler.weights)
            beams.header_format = header_format
            kind = Mode(mode.scheme if len(streams) > 1 else AUTO[0], len(streams))
            return self._rates.choose(beams, beliefs, kind if self.adapts else None)

        if designer.single_user:
            user = self._scheduler.pick(beliefs)
            return rated({user: designer.streams[user]}), [user]
        if streams := self._everyone(beliefs, mode.users):
            choice = rated(streams)
            if (
                self.adapts
                or designer.selects
                or choice.shares[list(streams)].min() >= _STARVED_BITS
            ):
                return choice, list(streams)
        spectra = {user: designer.spectrum(belief) for user, belief in beliefs.items()}
        streams = self._scheduler.select(
            spectra, designer.most_streams, designer.streams, mode.users
        )
        return rated(streams), list(streams)
