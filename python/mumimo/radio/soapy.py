# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting up and tuning the stock Soapy Source."""

from gnuradio import soapy

from .scenario import Radio, Scenario
from .tuner import Spans, Tuner

_TUNING_SHARE = 0.01
"""Of the sample rate. Cheap radios tune in steps, and a Receiver follows three times as much."""


class SoapyReceiver(Tuner):
    """Its args name a driver, so SoapySDR asks no other driver for devices."""

    def __init__(self, scenario: Scenario, radio: Radio) -> None:
        super().__init__(scenario, radio)
        self._rate = scenario.config.sample_rate
        with self._naming():
            self.block = block = soapy.source(
                radio.args, "fc32", len(self._ports), "", "", [""], [""]
            )
            if radio.subdev:
                block.set_frontend_mapping(radio.subdev)
            for key in ("clock_source", "time_source"):
                for source in getattr(radio, key):
                    self._require_known(key, source, getattr(block, f"list_{key}s")())
                    getattr(block, f"set_{key}")(source)
            for port in self._ports:
                self._set_up(port)
            self._apply(*self.settings)
            # Refused on a scheduler's thread, the stream would hang the flowgraph's start.
            block.start()
            block.stop()

    def _set_up(self, port: int) -> None:
        block, radio = self.block, self._radio
        block.set_sample_rate(port, self._rate)
        self._require_rate(self._rate, block.get_sample_rate(port))
        if radio.antenna is not None:
            self._require_known("antenna", radio.antenna, block.list_antennas(port))
            block.set_antenna(port, radio.antenna)
        if radio.bandwidth_hz:
            block.set_bandwidth(port, radio.bandwidth_hz)
        if block.has_gain_mode(port):  # a gain that moves within a frame spoils it
            block.set_gain_mode(port, False)
        if block.has_dc_offset_mode(port):
            block.set_dc_offset_mode(port, True)

    def start_receiving(self) -> None:
        """The block starts its own stream."""

    def _spans(self, port: int) -> tuple[Spans, Spans]:
        gains = self.block.get_gain_range(port)
        frequencies = [(r.minimum(), r.maximum()) for r in self.block.get_frequency_range(port)]
        return frequencies, [(gains.minimum(), gains.maximum())]

    def _tune(self, frequency_hz: float) -> None:
        for port in self._ports:
            self.block.set_frequency(port, frequency_hz)
            actual = self.block.get_frequency(port)
            if abs(actual - frequency_hz) > _TUNING_SHARE * self._rate:
                raise RuntimeError(f"it tuned to {actual:.9g} Hz, and not to {frequency_hz:.9g}")

    def _set_gain(self, port: int, gain_db: float) -> None:
        self.block.set_gain(port, gain_db)
