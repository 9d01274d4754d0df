# SPDX-License-Identifier: GPL-3.0-or-later
"""Whose turn each delivered byte is owed to.

Packets leave a receiver in order, so they may wait turns for one lost block. Acknowledgements
tell when bytes arrive, in order or not. A block that HARQ mends counts for the turn that sent it,
less the parity that it took, which counts for the turn that carried that.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from .. import _core
from .comparison import Comparison
from .inbox import frames_after
from .timeline import REMEMBERED, Timeline
from .turns import Turn

_Bytes = defaultdict[Turn, float]


def _no_bytes() -> _Bytes:
    return defaultdict(float)


@dataclass
class _Claims:
    """What may have brought a user the bytes that are yet to be counted."""

    private: _Bytes = field(default_factory=_no_bytes)
    common: _Bytes = field(default_factory=_no_bytes)
    mended: _Bytes = field(default_factory=_no_bytes)
    """Blocks that are no longer asked for. Some were given up instead."""
    parity: _Bytes = field(default_factory=_no_bytes)
    frames: int = 0

    def shares(self, gained: float | None) -> list[tuple[Turn, float]]:
        """Of the `gained` bytes, where that number is known."""
        private, common, mended, parity = (
            sum(each.values()) for each in (self.private, self.common, self.mended, self.parity)
        )
        total = private + common + mended if gained is None else gained + parity
        by_mending = min(max(total - private, 0), mended)
        directly = (total - by_mending) / max(private + common, 1)
        scaled = (
            (self.private, directly),
            (self.common, directly),
            (self.mended, by_mending / max(mended, 1)),
            (self.parity, -1),
        )
        return [(turn, scale * count) for each, scale in scaled for turn, count in each.items()]


@dataclass
class _Account:
    frame: int | None = None
    """Of the last report."""
    held: int | None = None
    """The low 32 bits of how many bytes had arrived, in order or not."""
    asked: dict[tuple[int, int, int], tuple[int, int, Turn, float]] = field(default_factory=dict)
    """By frame, label and index: a block's parity held and wanted, its turn and its size."""
    claims: _Claims = field(default_factory=_Claims)


class Ledger:
    def __init__(self, config: _core.LinkConfig, timeline: Timeline, tally: Comparison) -> None:
        self._common_label = config.streams
        self._timeline, self._tally = timeline, tally
        self._accounts = [_Account() for _ in range(config.users)]
        self._frontier: int | None = None

    def count(self, report: _core.Report) -> None:
        account = self._accounts[report.user]
        step = 1 if account.frame is None else frames_after(report.frame, account.frame)
        # A receiver that has restarted counts from 0 until it hears a frame.
        if not report.heard and (account.frame is None or not 0 < step < REMEMBERED):
            return
        account.frame, claims = report.frame, account.claims
        self._count_frames(report.frame)
        for before in range(1, min(step, REMEMBERED)):  # their reports were lost
            self._claim(claims, report.user, report.frame - before, None)
        claims.frames += step
        if not report.heard:
            return
        ack, results = report.ack, {each.label: each for each in report.codewords}
        self._claim(claims, report.user, report.frame, results)
        self._follow_parity(account, report, results)
        whole = len(ack.ranges) < ack.MAX_RANGES
        if whole or claims.frames >= REMEMBERED:
            waiting = sum((end - begin) % 2**32 for begin, end in ack.ranges)
            held, self._tally.waiting[report.user] = ack.received + waiting, waiting
            known = whole and ack.started
            gained = None
            if known and account.held is not None:
                gained = max((held - account.held + 2**31) % 2**32 - 2**31, 0)
            for turn, count in claims.shares(gained):
                self._tally.add_bytes(turn, report.user, count)
            account.held, account.claims = held if known else None, _Claims()

    def _count_frames(self, frame: int) -> None:
        step = 1 if self._frontier is None else frames_after(frame, self._frontier)
        for before in range(min(step, REMEMBERED)):
            self._frontier = frame
            if turn := self._timeline.sent_in(frame - before).turn:
                self._tally.add_frame(turn)

    def _claim(
        self,
        claims: _Claims,
        user: int,
        frame: int,
        results: dict[int, _core.CodewordResult] | None,
    ) -> None:
        """The room in the blocks that decoded, or without `results` in all."""
        sent = self._timeline.sent_in(frame)
        for label, room in sent.rooms.get(user, {}).items():
            if sent.turn and (results is None or label in results):
                failed = results[label].failures / max(results[label].blocks, 1) if results else 0
                kind = claims.common if label == self._common_label else claims.private
                kind[sent.turn] += room * (1 - failed)

    def _follow_parity(
        self, account: _Account, report: _core.Report, results: dict[int, _core.CodewordResult]
    ) -> None:
        requests, before, claims = report.ack.requests, account.asked, account.claims
        account.asked = {}
        for block, (held, wanted, turn, size) in before.items():
            claims.parity[turn] += (requests[block][0] if block in requests else wanted) - held
            if block in requests:
                account.asked[block] = (*requests[block], turn, size)
            else:
                claims.mended[turn] += size
        for block in requests.keys() - before.keys():
            sent, label = self._timeline.sent_in(block[0]), block[1]
            # Where the failed frame's own report was lost, this one's blocks are about as large.
            like = self._timeline.sent_in(report.frame).rooms.get(report.user, {}).get(label)
            if sent.turn and like and label in results:
                size = like / max(results[label].blocks, 1)
                account.asked[block] = (0, requests[block][1], sent.turn, size)
