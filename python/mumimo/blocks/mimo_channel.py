# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Channel block: a model or a file, and the radios' faults."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _native, checks
from ..channels import ChannelSource, MeasuredChannel, Multipath, open_channel
from ..channels.impairments import PHASE_CORNER_HZ, Impairments
from ..channels.models import path_gains

DEFAULT_CENTER_FREQUENCY_HZ = 2.4e9
_MAX_CLOCK_PPM = 200


def full_power(config: _native.LinkConfig) -> float:
    """The mean power of a full frame's samples, over all antennas. Unit power is that of a tone,
    or of a single-carrier symbol, and the guards carry none."""
    if config.taps:
        sent = config.block + config.redundancy - 1
        return float(sent / (2 * (sent + config.taps - 1)))
    return float(np.ptp(config.data_tones) / config.fft_size)


def _multipath(
    config: _native.LinkConfig,
    channel: ChannelSource | Multipath,
    rng: np.random.Generator,
    doppler_hz: float,
    snapshot: int,
    replay: bool,
) -> tuple[Multipath, float | None]:
    """The taps, and the carrier frequency if the channel has one."""
    shape = (sum(config.rx_antennas), config.tx_antennas)
    if isinstance(channel, Multipath):
        if channel.taps.ndim != 4 or channel.taps.shape[:3] != (len(channel.doppler_hz), *shape):
            raise ValueError(f"channel taps must have the shape [component, *{shape}, tap]")
        return channel, None
    source = open_channel(channel)
    sizes = (config.rx_antennas, config.tx_antennas, config.sample_rate)
    if not isinstance(source, MeasuredChannel):
        if replay:
            raise ValueError(f"replay needs a channel file; {source.name} moves with doppler_hz")
        return source.multipath(rng, *sizes, doppler_hz), None
    if doppler_hz:
        raise ValueError("doppler_hz needs a channel model; a file moves with replay")
    return source.multipath(*sizes, snapshot, replay), source.center_frequency_hz


class mimo_channel(_native.mimo_channel):
    """A fading channel from the base station's antennas to every user's, in order.

    Args:
        config: the link's antennas and sample rate.
        channel: a model's name, a ChannelModel, a channel file or a Multipath.
        snr_db: on a used tone, for unit transmit power and no path loss.
        seed: fixes the fading, the noise and the clock errors.
        doppler_hz: the largest Doppler shift.
        clock_ppm: a bound on the users' oscillator errors, or a list of each one's own.
            They shift carrier and sampling alike.
        path_loss_db: for all users, or for each.
        delay_samples: for all users, or for each.
        snapshot: which of a file's to hold, or to start a replay from.
        center_frequency_hz: the carrier; by default the file's, or 2.4 GHz.
        replay: play a file's snapshots at their time_s, and then hold the last.
        iq_imbalance_db: the image that each receive antenna's mixer adds, against the signal.
        phase_noise_dbc: of each user's oscillator, integrated over both sidebands.
        dc_offset_db: at each receive antenna, against full transmit power less the path loss.
        amplifier_backoff_db: from each transmit amplifier's saturation down to an equal share
            of full power. None, for any of these four, is an ideal radio.

    Attributes:
        duration_s: how long the replay lasts; None without one.
    """

    def __init__(
        self,
        config: _native.LinkConfig,
        channel: ChannelSource | Multipath = "tdl-a",
        snr_db: float = 25,
        seed: int = 0,
        doppler_hz: float = 0,
        clock_ppm: float | Sequence[float] = 0,
        path_loss_db: float | Sequence[float] = 0,
        delay_samples: int | Sequence[int] = 0,
        snapshot: int = 0,
        center_frequency_hz: float | None = None,
        replay: bool = False,
        iq_imbalance_db: float | None = None,
        phase_noise_dbc: float | None = None,
        dc_offset_db: float | None = None,
        amplifier_backoff_db: float | None = None,
    ) -> None:
        seed = checks.whole("seed", seed, 0, 2**63 - 1)
        doppler_hz = checks.number("doppler_hz", doppler_hz, 0, 0.01 * config.sample_rate)
        noise = 10 ** (-checks.number("snr_db", snr_db, -100, 200) / 10)
        rng, replay = np.random.default_rng([seed, 0]), checks.flag("replay", replay)
        paths, carrier_hz = _multipath(config, channel, rng, doppler_hz, snapshot, replay)
        carrier_hz = center_frequency_hz or carrier_hz or DEFAULT_CENTER_FREQUENCY_HZ
        carrier = checks.number("center_frequency_hz", carrier_hz, 0, 1e13) / paths.sample_rate

        gains = path_gains(path_loss_db, config.rx_antennas)
        paths = replace(paths, taps=paths.taps * gains[:, None, None])

        errors = checks.per_user("clock_ppm", clock_ppm, config.users)
        errors = [checks.number("clock_ppm", e, -_MAX_CLOCK_PPM, _MAX_CLOCK_PPM) for e in errors]
        if np.ndim(clock_ppm) == 0:
            errors = list(errors * np.random.default_rng([seed, 1]).uniform(-1, 1, config.users))
        if max(map(abs, errors)) * 1e-6 * carrier > 0.03:
            raise ValueError(
                f"clock_ppm shifts the carrier by more than the {0.03 * paths.sample_rate:.0f} Hz "
                "that receivers can find. Lower it or center_frequency_hz, or raise sample_rate."
            )
        delays = checks.per_user("delay_samples", delay_samples, config.users)
        delays = [checks.whole("delay_samples", each, 0, 1 << 20) for each in delays]
        faults = Impairments.from_db(
            iq_imbalance_db, phase_noise_dbc, dc_offset_db, amplifier_backoff_db
        )
        self._full_power = full_power(config)
        self._saturation = faults.saturation * self._full_power / config.tx_antennas
        self._mixers = [
            {
                "image": faults.image,
                "phase_noise": faults.phase_noise,
                "phase_corner": PHASE_CORNER_HZ / paths.sample_rate,
                "dc": faults.dc * self._full_power * gains[last] ** 2,
            }
            for last in np.cumsum(config.rx_antennas) - 1
        ]
        users = zip(config.rx_antennas, delays, errors, self._mixers, strict=True)
        radios = [
            _native.UserRadio(antennas, noise, delay, ppm, -1e-6 * ppm * carrier, **mixer)
            for antennas, delay, ppm, mixer in users
        ]
        dopplers, times = map(list, paths.in_samples())
        sending = (self._saturation, config.frame_samples)
        super().__init__(config.tx_antennas, radios, paths.taps, dopplers, seed, times, *sending)
        self.duration_s = None if paths.time_s is None else float(paths.time_s[-1])
        self._config, self._gains, self._seed = config, gains, seed
        self._source = channel
        # The largest shift, the sample at which it last changed, and its cycles until then.
        self._doppler_hz, self._changed_at, self._cycles = doppler_hz, 0, 0.0
        self.carrier_hz = float(carrier_hz)
        # The truth, for analysis. No receiver is given it.
        self.multipath = paths
        self.noise = noise
        self.clock_ppm = tuple(errors)

    def set_snr_db(self, snr_db: float) -> None:
        """Changes the noise, also while it runs."""
        self.noise = 10 ** (-checks.number("snr_db", snr_db, -100, 200) / 10)
        self._set_noise(self.noise)

    def set_doppler_hz(self, doppler_hz: float) -> None:
        """Changes the users' speed, also while it runs. They go on from where they are."""
        config, rate = self._config, self._config.sample_rate
        doppler_hz = checks.number("doppler_hz", doppler_hz, 0, 0.01 * rate)
        if doppler_hz == self._doppler_hz:
            return
        if isinstance(self._source, Multipath):
            raise ValueError("doppler_hz needs a channel model; a Multipath has its own shifts")
        rng = np.random.default_rng([self._seed, 0])
        slow, _ = _multipath(config, self._source, rng, 1, 0, False)
        now = self._samples()
        self._cycles += self._doppler_hz * (now - self._changed_at) / rate
        self._doppler_hz, self._changed_at = doppler_hz, now
        turns = np.exp(2j * np.pi * slow.doppler_hz * self._cycles)
        taps = slow.taps * turns[:, None, None, None] * self._gains[:, None, None]
        self.multipath = Multipath(taps, doppler_hz * slow.doppler_hz, rate)
        self._set_fading(taps, list(self.multipath.in_samples()[0]))

    def _samples(self) -> int:
        try:
            return int(self.nitems_read(0))
        except (RuntimeError, ValueError):  # it is in no running flowgraph
            return self._changed_at

    def antenna_power(self, frames: int | None = None) -> list[float]:
        """Each transmit antenna's mean power so far, before its amplifier. At full power they sum
        to 1. With `frames`, it leaves out what came after so many, which may be up to 63 more."""
        frames = 2**63 if frames is None else checks.whole("frames", frames, 0, 2**63)
        return [power / self._full_power for power in self._sent_power(frames)]
