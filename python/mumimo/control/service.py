# SPDX-License-Identifier: GPL-3.0-or-later
"""What a frame will give its users: an assignment, with rates that suit it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _native
from ..checks import Array
from .adaptation import Correction, Mcs, McsTable
from .assignment import Assignment, Belief
from .block_assignment import BlockAssignment
from .subchannel_assignment import SubchannelAssignment
from .subchannel_rates import choose_levels, code_rates

AnyAssignment = Assignment | BlockAssignment | SubchannelAssignment

Predictions = dict[tuple[int, int], tuple[Correction, float]]
"""By user and stream: what corrects it, and its predicted SINR in dB."""


@dataclass(frozen=True, eq=False)
class Service:
    header: Callable[[int], _native.Header]
    """From the frame's number."""
    weights: Any
    shares: Array
    """Each user's bits per tone."""
    modulations: dict[int, str]
    predictions: Predictions


class Adapter:
    """Gives each stream its rate. What no rate suits is silenced, and the rest redone."""

    def __init__(self, config: _native.LinkConfig, antenna_limit: bool = False) -> None:
        self._antenna_limit = antenna_limit
        self._config = config
        self._corrections: dict[tuple[int, int], Correction] = defaultdict(Correction)
        self.table = McsTable(config)

    def serve(
        self,
        assignment: AnyAssignment,
        beliefs: Mapping[int, Belief],
        detectors: list[_native.Detector],
    ) -> Service:
        if isinstance(assignment, SubchannelAssignment):
            return self._load(assignment, beliefs)
        mcs, predictions = self._adapt(assignment, beliefs, detectors)
        owners, sharers = assignment.owners, assignment.common_users
        shares = np.zeros(self._config.users)
        for owner, each in zip(owners, mcs[:-1], strict=True):
            shares[owner] += each.efficiency / (1 + assignment.real)
        shares[sharers] += mcs[-1].efficiency / max(len(sharers), 1)
        modulations = {
            user: mcs[owners.index(user)].name(assignment.real) for user in set(owners) - {-1}
        }
        header = partial(assignment.header, mcs=mcs)
        return Service(header, assignment.weights(), shares, modulations, predictions)

    def _adapt(
        self,
        assignment: Assignment | BlockAssignment,
        beliefs: Mapping[int, Belief],
        detectors: list[_native.Detector],
    ) -> tuple[list[Mcs], Predictions]:
        common, pilots = self._config.streams, self._config.pilot_symbols
        while True:
            choices: dict[int, list[Mcs]] = defaultdict(list)
            predictions: Predictions = {}
            for user in sorted({*assignment.owners, *assignment.common_users} - {-1}):
                sinrs = assignment.sinrs_db(user, beliefs[user], detectors[user], pilots)
                for stream, sinr_db in sinrs.items():
                    place = -1 if stream == common else assignment.owners[:stream].count(user)
                    correction = self._corrections[user, place]
                    choice = self.table.choose(
                        sinr_db + correction.db, assignment.wraps(stream), assignment.real
                    )
                    if not choice.bits:
                        correction.relax()
                    choices[stream].append(choice)
                    predictions[user, stream] = (correction, float(sinr_db.mean()))
            mcs = [
                min(choices.get(stream, [Mcs()]), key=lambda each: each.efficiency)
                for stream in range(common + 1)
            ]
            if all(mcs[stream].bits for stream in choices):
                return mcs, predictions
            self._keep(assignment, [bool(each.bits) for each in mcs])

    def _keep(self, assignment: Any, used: Any) -> None:
        before = assignment.forward
        assignment.keep(used)
        if self._antenna_limit:  # the others may not take over the power that is freed
            assignment.forward = before * (assignment.forward != 0)

    def _load(self, assignment: SubchannelAssignment, beliefs: Mapping[int, Belief]) -> Service:
        config = self._config
        users = range(config.users)
        corrections = [self._corrections[user, 0] for user in users]
        hopeful = set(assignment.owners.flat) - {-1}
        while True:
            predicted_db = assignment.predict(beliefs, config.pilot_symbols)
            sinr_db = predicted_db + np.array([c.db for c in corrections])[assignment.tone_owners]
            levels = choose_levels(assignment, sinr_db)
            loading = assignment.loading(levels, code_rates(assignment, levels, sinr_db))
            sizes = np.array([loading.message_bytes(user) for user in users])
            used = (levels > 0) & (sizes[assignment.owners] > 0)
            if (used == (assignment.owners >= 0)).all():
                break
            self._keep(assignment, used)
        predictions, modulations = {}, {}
        for user in hopeful:
            own = assignment.tone_owners == user
            if not own.any():
                corrections[user].relax()
                continue
            # A tone that water-filling left dry measures no lower than this behind a modulo.
            predictions[user, 0] = (corrections[user], float(predicted_db[own].clip(-3).mean()))
            modulations[user] = f"{(assignment.owners == user).sum()} subchannels"
        shares = 8 * sizes / (config.payload_symbols * len(predicted_db))
        return Service(
            lambda frame: loading.header(frame % 2**32),
            assignment.weights(),
            shares,
            modulations,
            predictions,
        )
