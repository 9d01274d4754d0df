# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a scenario's radios, all of them or some."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from threading import Event, Thread
from typing import Any

from gnuradio import gr

from .. import checks
from ..checks import Array
from ..control.channel_log import ChannelLog, require_channels
from .base_station import BaseStation
from .hints import hints, likeliest_cause
from .scenario import Scenario, load_scenario
from .user_station import UserStation

FORMAT_VERSION = 1
_STEP_S = 0.01
_SHOW_S = 0.25
_LINGER_S = 1
"""For which a lone receiver goes on telling the transmitter that its file is whole."""
_PATIENCE_S = 2
"""Of air, in which a sound link delivers something."""

PathLike = str | os.PathLike[str]


def _start(graph: gr.top_block, running: ExitStack) -> None:
    graph.start()
    running.callback(graph.wait)
    running.callback(graph.stop)


class Testbed:
    """A context in which the radios can run(). All that can be refused without them is refused
    before the first is touched.

    Args:
        transmits: whether this process runs the transmitter.
        users: the receivers that it runs; None for all.
        scheme: in place of the scenario's. The schemes of a list take turns.
        csi_log: a new file, for the channel in every report that reaches the transmitter.
        recording: a SigMF file that takes the place of the one user's radio.
        udp_in, udp_out: user 0's ports on loopback, for datagrams to send and those received.
    """

    def __init__(
        self,
        path: PathLike,
        transmits: bool = True,
        users: Sequence[int] | None = None,
        *,
        scheme: str | Sequence[str] | None = None,
        csi_log: PathLike | None = None,
        send: Sequence[PathLike] = (),
        out: PathLike | None = None,
        record: PathLike | None = None,
        recording: PathLike | None = None,
        udp_in: int | None = None,
        udp_out: int | None = None,
    ) -> None:
        whole = transmits and users is None
        if whole and bool(send) != (out is not None):
            raise ValueError("send and out go together: give the files, and the folder to write to")
        if recording and record:
            raise ValueError("record needs a radio; input is a recording already")
        if (udp_in, udp_out) != (None, None) and (send or out is not None):
            raise ValueError("a link carries files or datagrams, not both")
        fair = bool(send) or udp_in is not None
        self._load: Callable[[], Scenario] = lambda: load_scenario(path, scheme, fair, whole)
        self.scenario = scenario = self._load()
        if udp_in and udp_out and abs(udp_in - udp_out) < len(scenario.users):
            raise ValueError(
                f"udp_in and udp_out each take {len(scenario.users)} ports, which overlap"
            )
        if udp_in is not None and "compare" in scenario.options:
            raise ValueError("compare needs full queues: send test packets or files, not datagrams")
        self._recording, self._transfers = recording, bool(send) or out is not None
        self._stop, self._reload = Event(), Event()
        self._faults: list[str] = []
        folder = None if record is None else Path(record)
        if csi_log is not None or (folder and users == []):
            require_channels(scenario.scheme)
        if folder and users == [] and csi_log is not None:
            raise ValueError("a transmitter records only the channel: give record or csi_log")
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as cleanup:
            # On one host any free port will do, and so two testbeds do not meet.
            bind = "tcp://127.0.0.1:*" if whole else scenario.bind
            self._base = BaseStation(scenario, bind, send, udp_in, cleanup) if transmits else None
            address = self._base.listener.address if self._base else scenario.address
            self._users = [
                UserStation(
                    scenario, user, None if recording else address, out, udp_out, folder, cleanup
                )
                for user in (range(len(scenario.users)) if users is None else users)
            ]
            self._stations: list[BaseStation | UserStation] = [*self._users]
            self._stations += [self._base] if self._base else []
            self._logs: dict[str, ChannelLog] = {}
            if self._base and csi_log is not None:
                self._base.log_to(self._open_log("csi_log", csi_log, None, cleanup))
            if folder:
                name = f"channel-user{users[0]}.npz" if users else "channel.npz"
                log = self._open_log("recorded_channel", folder / name, users or None, cleanup)
                for station in self._users or self._stations:
                    station.log_to(log)
            self._cleanup = cleanup.pop_all()

    def _open_log(
        self, key: str, path: PathLike, users: Sequence[int] | None, cleanup: ExitStack
    ) -> ChannelLog:
        self._logs[key] = ChannelLog(path, self.scenario.config, self.scenario.frequency_hz, users)
        cleanup.callback(self._logs[key].close)
        return self._logs[key]

    def __enter__(self) -> "Testbed":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def stop(self) -> None:
        self._stop.set()

    def reload(self) -> None:
        """Has the running radios take the file's present frequency and gains."""
        self._reload.set()

    def open(self) -> None:
        timed: set[str] = set()
        if self._recording:
            self._users[0].open_recording(self._recording)
            return
        for station in self._stations:
            station.open(timed)

    def run(
        self,
        frames: int | None = None,
        seconds: float | None = None,
        timeout_s: float = 60,
        show: Callable[[dict[str, Any]], None] = lambda figures: None,
        warn: Callable[[str], None] = lambda message: None,
    ) -> dict[str, Any]:
        """After open(). Ends at stop(), at either limit, once the files have arrived, or when none
        of their bytes has for `timeout_s`. Returns the summary."""
        with ExitStack() as running:
            for station in self._users:
                running.callback(station.finish)
            try:
                for station in self._users:
                    _start(station.graph, running)
                    station.start()
                if self._base:
                    self._await_users()
                    _start(self._base.graph, running)
                if self._recording:
                    Thread(target=self._stop_at_the_end, daemon=True).start()
                self._follow(frames, seconds, timeout_s, show, warn)
            except RuntimeError as error:
                self._faults.append(str(error))
        for log in self._logs.values():
            log.close()
        cut_short = self._stop.is_set() and not self._recording and self._air_s() < _PATIENCE_S
        if not (self._progress() or cut_short):
            for station in self._users:
                station.examine()
            # A radio that has failed has said so itself.
            if all(station.samples for station in self._users) or not self._faults:
                self._faults.append(f"nothing was delivered. {likeliest_cause(self.summary())}")
        self._faults += [fault for each in self._users or self._stations for fault in each.faults()]
        self._faults += [fault for log in self._logs.values() for fault in log.faults()]
        return self.summary()

    def _await_users(self) -> None:
        """So that they hear the first frame."""
        deadline = time.monotonic() + 1
        while not all(each.samples for each in self._users) and time.monotonic() < deadline:
            time.sleep(0.002)

    def _progress(self) -> int:
        return sum(each.progress for each in self._stations)

    def _air_s(self) -> float:
        return float(self.summary()["samples"] / self.scenario.config.sample_rate)

    def _has_run(self, frames: int, timeout_s: float) -> bool:
        """A transmitter goes on for users who have yet to join, but not for ever."""
        if not self._base:
            return bool(self.summary()["frames"] >= frames)
        config, patience_s = self.scenario.config, _PATIENCE_S if self._users else timeout_s
        further = 0 if self._progress() else patience_s * config.sample_rate / config.frame_samples
        return self._base.frames >= frames + further

    def _stop_at_the_end(self) -> None:
        self._users[0].graph.wait()
        self.stop()

    def _follow(
        self,
        frames: int | None,
        seconds: float | None,
        timeout_s: float,
        show: Callable[[dict[str, Any]], None],
        warn: Callable[[str], None],
    ) -> None:
        start_s = moved_s = shown_s = time.monotonic()
        progress, end_s = 0, start_s + (seconds or float("inf"))
        while not self._stop.wait(_STEP_S) and (now := time.monotonic()) < end_s:
            for station in self._stations:
                station.step()
            if self._reload.is_set():
                self._reload.clear()
                self._change(warn)
            if frames and self._has_run(frames, timeout_s):
                return
            if now > shown_s + _SHOW_S:
                show(self.summary())
                shown_s = now
            if not self._transfers or self._recording:
                continue
            if all(each.done for each in self._users or self._stations):
                end_s = min(end_s, now + (0 if self._base else _LINGER_S))
            elif progress != (progress := self._progress()):
                moved_s = now
            elif now > moved_s + timeout_s:
                raise RuntimeError(f"nothing has arrived for {timeout_s:g} s")

    def _change(self, warn: Callable[[str], None]) -> None:
        try:
            scenario = self._load()
            checks.whole(
                "the number of users", len(scenario.users), *[len(self.scenario.users)] * 2
            )
            for station in () if self._recording else self._stations:
                station.change(scenario)
            for log in self._logs.values():
                log.center_frequency_hz = scenario.frequency_hz
        except ValueError as error:
            warn(f"Not changed: {error}")

    def compared_over_time(self) -> tuple[Array, Array] | None:
        """As a LinkResult's."""
        return self._base.compared_over_time() if self._base else None

    def summary(self) -> dict[str, Any]:
        """The JSON of `mumimo testbed`, `tx` and `rx`."""
        config, heard = self.scenario.config, [user.summary() for user in self._users]
        if self._base:
            figures = self._base.summary()
            for own in heard:  # a receiver has seen all its frames, and the transmitter most
                del own["predicted_sinr_db"], own["modulation"], own["doppler_hz"]
                figures["users"][own["user"]] |= own
        else:
            figures = {
                "frames": heard[0]["frames_heard"] + heard[0]["frames_missed"],
                "samples": heard[0]["samples"],
                "feedback_bits": heard[0]["feedback_bits"],
                "users": heard,
            }
        for user in figures["users"]:
            user["goodput_bps_hz"] = 8 * user["bytes"] / max(figures["samples"], 1)
        figures = {
            "format_version": FORMAT_VERSION,
            "scheme": " ".join(self.scenario.options.get("compare", [self.scenario.scheme])),
            "sample_rate": config.sample_rate,
            "frame_version": config.version,
            "frame_samples": config.frame_samples,
            "virtual": any(
                each.virtual for each in (self.scenario.transmitter, *self.scenario.users)
            ),
            "goodput_bps_hz": sum(user["goodput_bps_hz"] for user in figures["users"]),
            **figures,
            **{key: log.summary() for key, log in self._logs.items()},
            "faults": list(self._faults),
        }
        return figures | {"hints": hints(figures)}
