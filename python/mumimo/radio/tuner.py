# SPDX-License-Identifier: GPL-3.0-or-later
"""What a USRP and a SoapySDR radio have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .scenario import Radio, Scenario

Spans = Sequence[tuple[float, float]]


class Tuner(ABC):
    """One end's radio, ready to stream. `block` is the stock GNU Radio block."""

    block: Any

    def __init__(self, scenario: Scenario, radio: Radio) -> None:
        self._radio = radio
        self._ports = range(len(radio.channels))
        self.settings = scenario.require_settings(radio)
        """The frequency and the gain."""
        self._correction = 1.0

    @abstractmethod
    def start_receiving(self) -> None:
        """Once the flowgraph runs."""

    @abstractmethod
    def _spans(self, port: int) -> tuple[Spans, Spans]:
        """Its frequencies and its gains."""

    @abstractmethod
    def _tune(self, frequency_hz: float) -> None: ...

    @abstractmethod
    def _set_gain(self, port: int, gain_db: float) -> None: ...

    def follow(self, offset_hz: float) -> None:
        """Tunes by this much, and by the same share of any later frequency."""
        self._correction += offset_hz / self.settings[0]
        with self._naming():
            self._tune(self.settings[0] * self._correction)

    def change(self, frequency_hz: float, gain_db: float) -> bool:
        """Returns whether that is a change. A refused value leaves all as it was."""
        if (frequency_hz, gain_db) == self.settings:
            return False
        with self._naming():
            self._apply(frequency_hz, gain_db, tune=frequency_hz != self.settings[0])
        return True

    def _apply(self, frequency_hz: float, gain_db: float, tune: bool = True) -> None:
        """A driver would take the nearest value that it has, so both are checked first."""
        wanted = {"frequency_hz": frequency_hz, "gain_db": gain_db}
        for port in self._ports:
            for (key, value), spans in zip(wanted.items(), self._spans(port), strict=True):
                if spans and not any(low <= value <= high for low, high in spans):
                    known = ", or ".join(f"from {low:g} to {high:g}" for low, high in spans)
                    raise ValueError(f"{key} must be {known}; got {value:g}")
        if tune:
            self._tune(frequency_hz * self._correction)
        for port in self._ports:
            self._set_gain(port, gain_db)
        self.settings = frequency_hz, gain_db

    @staticmethod
    def _require_rate(rate: float, actual: float) -> None:
        if abs(actual / rate - 1) > 1e-7:
            raise ValueError(
                f"it cannot run at a sample_rate of {rate:.9g}; the nearest is {actual:.9g}. "
                "Choose one that divides every radio's master clock."
            )

    @staticmethod
    def _require_known(key: str, value: str, known: Sequence[str]) -> None:
        if value not in known:
            choice = f"must be one of {', '.join(known)}" if known else "cannot be chosen on it"
            raise ValueError(f"{key} {choice}; got {value!r}")

    @contextmanager
    def _naming(self) -> Iterator[None]:
        """A driver's own errors do not say which radio they are about."""
        try:
            yield
        except (RuntimeError, IndexError, ValueError) as error:
            kind = ValueError if isinstance(error, ValueError) else RuntimeError
            text = " ".join(str(error).split())[:500]
            if "No devices found" in text:
                text += ". Check its args, cable and power."
            elif "no match" in text:
                text += ". Install the SoapySDR module of that driver, and check its args."
            raise kind(f"{self._radio.name}: {text}") from error


def open_radio(scenario: Scenario, radio: Radio, timed: set[str]) -> Tuner:
    """Loads only the driver that it needs, since a host may lack the other."""
    if radio.driver:
        from .soapy import SoapyReceiver

        return SoapyReceiver(scenario, radio)
    from .usrp import Usrp

    return Usrp(scenario, radio, radio is scenario.transmitter, timed)
