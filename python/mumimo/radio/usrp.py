# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting up and tuning the stock USRP Sink and Source."""

import time
from collections.abc import Callable
from functools import partial

from gnuradio import uhd

from .devices import with_deep_buffers
from .scenario import Radio, Scenario
from .tuner import Spans, Tuner

_LOCK_TIMEOUT_S = 5
_PPS_TIMEOUT_S = 2.5
_OWN_SOURCES = ("internal", "none")
_START_LEAD_S = 0.1
_TUNING_LEAD_S = 0.1
_TUNING_TIMEOUT_S = 60


def _await(condition: Callable[[], bool], timeout_s: float, fault: str) -> None:
    deadline = time.monotonic() + timeout_s
    while True:
        last_try = time.monotonic() > deadline
        if condition():
            return
        if last_try:
            raise RuntimeError(fault)
        time.sleep(0.002)


class Usrp(Tuner):
    """`timed` lists the devices whose time has been set, since two ends may share one."""

    def __init__(self, scenario: Scenario, radio: Radio, sends: bool, timed: set[str]) -> None:
        super().__init__(scenario, radio)
        self._lo_offset_hz = scenario.lo_offset_hz
        args = with_deep_buffers(radio.args)
        stream = uhd.stream_args(
            cpu_format="fc32", otw_format="sc16", channels=list(radio.channels)
        )
        with self._naming():
            self.block = (
                uhd.usrp_sink(args, stream, "") if sends else uhd.usrp_source(args, stream, False)
            )
            self._boards = range(self.block.get_num_mboards())
            self._choose_references()
            self.block.set_samp_rate(scenario.config.sample_rate)
            self._require_rate(scenario.config.sample_rate, self.block.get_samp_rate())
            if radio.args not in timed:
                timed.add(radio.args)
                self._reset_time()
            self._choose_ports()
            self._apply(*self.settings)
            # This only opens the stream. Refused on a scheduler's thread, it would hang the start.
            self.block.start()

    def start_receiving(self) -> None:
        """Several channels line up only if they start at a set time."""
        command = uhd.stream_cmd(uhd.stream_mode.STREAM_MODE_START_CONTINUOUS)
        command.stream_now = len(self._ports) == 1
        with self._naming():
            now_s = self.block.get_time_now().get_real_secs()
            command.time_spec = uhd.time_spec(now_s + _START_LEAD_S)
            self.block.issue_stream_cmd(command)

    def _choose_references(self) -> None:
        block, radio = self.block, self._radio
        for board in self._boards if radio.subdev else ():
            block.set_subdev_spec(radio.subdev, board)
        for key in ("clock_source", "time_source"):
            self._set_sources(key, getattr(radio, key))
        boards = [
            board
            for board in self._boards
            if block.get_clock_source(board) != "internal"
            and "ref_locked" in block.get_mboard_sensor_names(board)
        ]
        _await(
            lambda: all(block.get_mboard_sensor("ref_locked", n).to_bool() for n in boards),
            _LOCK_TIMEOUT_S,
            f"it does not lock to its {block.get_clock_source(self._boards[-1])} clock. "
            "Check the 10 MHz cable.",
        )

    def _set_sources(self, key: str, sources: tuple[str, ...]) -> None:
        count = len(self._boards)
        if len(sources) not in (0, 1, count):
            raise ValueError(f"{key} lists {len(sources)} boards, but it has {count}")
        for board, source in enumerate(sources * count if len(sources) == 1 else sources):
            self._require_known(key, source, getattr(self.block, f"get_{key}s")(board))
            getattr(self.block, f"set_{key}")(source, board)
        if any(getattr(self.block, f"get_{key}")(n) in _OWN_SOURCES for n in self._boards[1:]):
            raise ValueError("several boards need a shared clock_source and time_source")

    def _reset_time(self) -> None:
        block = self.block
        first, *others = (block.get_time_source(board) for board in self._boards)
        if first in _OWN_SOURCES and set(others) <= {"mimo"}:  # that cable carries the time
            block.set_time_now(uhd.time_spec(0.0), 0)
            return
        try:
            block.set_time_unknown_pps(uhd.time_spec(0.0))
        except RuntimeError as error:
            if "PPS" not in str(error):
                raise
            raise RuntimeError("board 0 gets no PPS. Check that cable, and its level.") from error
        if others:
            self._compare_pulses([n for n, source in enumerate(others, 1) if source != "mimo"])

    def _compare_pulses(self, boards: list[int]) -> None:
        """UHD only warns of a further board without PPS. Times are compared at the pulse after
        the one that set them."""

        def pulse_s(board: int) -> float:
            return float(self.block.get_time_last_pps(board).get_real_secs())

        def agrees(board: int) -> bool:
            return abs(pulse_s(board) - pulse_s(0)) < 1e-6

        setting_s = pulse_s(0)
        _await(lambda: pulse_s(0) != setting_s, _PPS_TIMEOUT_S, "board 0 has lost its PPS")
        for board in boards:
            _await(
                partial(agrees, board),
                0.1,
                f"board {board} gets no PPS, or another than board 0's. Check that cable.",
            )

    def _choose_ports(self) -> None:
        block, antenna = self.block, self._radio.antenna
        for port in self._ports:
            if antenna is not None:
                self._require_known("antenna", antenna, block.get_antennas(port))
                block.set_antenna(antenna, port)
            if self._radio.bandwidth_hz:
                block.set_bandwidth(self._radio.bandwidth_hz, port)

    def _spans(self, port: int) -> tuple[Spans, Spans]:
        frequencies, gains = self.block.get_freq_range(port), self.block.get_gain_range(port)
        return [(frequencies.start(), frequencies.stop())], [(gains.start(), gains.stop())]

    def _set_gain(self, port: int, gain_db: float) -> None:
        self.block.set_gain(gain_db, port)

    def _tune(self, frequency_hz: float) -> None:
        block = self.block
        timed = self._radio.timed_tuning and len(self._ports) > 1
        then_s = block.get_time_now().get_real_secs() + _TUNING_LEAD_S * timed
        for board in self._boards if timed else ():
            block.set_command_time(uhd.time_spec(then_s), board)
        for port in self._ports:
            block.set_center_freq(uhd.tune_request(frequency_hz, self._lo_offset_hz), port)
        for board in self._boards if timed else ():
            block.clear_command_time(board)
        _await(
            lambda: block.get_time_now().get_real_secs() >= then_s,
            _TUNING_TIMEOUT_S,
            "its clock does not run",
        )
        ports = [port for port in self._ports if "lo_locked" in block.get_sensor_names(port)]
        _await(
            lambda: all(block.get_sensor("lo_locked", port).to_bool() for port in ports),
            _LOCK_TIMEOUT_S,
            f"its LO does not lock at {frequency_hz:g} Hz",
        )
        for port in self._ports:
            if abs((actual := block.get_center_freq(port)) - frequency_hz) > 100:
                raise RuntimeError(f"it tuned to {actual:.9g} Hz. Lower lo_offset_hz.")
