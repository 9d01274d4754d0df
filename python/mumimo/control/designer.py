# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a scheme for a link: from what is believed of some users to their beams."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core, checks
from ..channels import Multipath, pulses
from ..checks import Array
from ..feedback.indices import IndexCodec
from ..precoding import Precoding
from ..precoding.downlink import Downlink
from ..precoding.registry import PER_USER_OPTIONS, SubbandUse, design_for, find
from ..precoding.space_time import checked_redundancy, most_users
from ..precoding.space_time_schemes import SPACE_TIME
from .beams import CANCELLERS, FIXED_RATE_CODES, Beams, Belief, Beliefs, ChosenBeams
from .configs import (
    LINK_OPTIONS,
    group_count,
    is_single_user,
    report_tones,
    subband_use,
    user_streams,
    with_subbands,
)
from .space_time_beams import SpaceTimeBeams

_LEAST_FIXED_RATE_SAMPLES = 1000


def _require_fixed_rate_room(config: _core.LinkConfig, code: str) -> None:
    if config.version == 1 or not config.is_ofdm:
        raise ValueError(f"cancel {code} needs version 2 frames on OFDM")
    # Two to a cell, and the header takes up to a third of the symbols.
    samples = 4 * config._grid.row_starts[1] * config._grid.comb * config.payload_symbols // 3
    if samples < _LEAST_FIXED_RATE_SAMPLES:
        raise ValueError(
            f"a block of {code} needs {_LEAST_FIXED_RATE_SAMPLES} real samples, and a subband has "
            f"{samples}. Raise subband or payload_symbols."
        )


class Designer:
    """A scheme on a link's waveform. Reports have a row for each tone, or for each tap."""

    def __init__(self, config: _core.LinkConfig, scheme: str, options: Mapping[str, Any]) -> None:
        self._config = config
        self._antennas = config.rx_antennas
        self._scheme = scheme
        self.splits = scheme not in SPACE_TIME and find(scheme).split
        """Whether the scheme adds a common stream to another."""
        self._options = {key: options[key] for key in options if key not in LINK_OPTIONS}
        if taken := {"power", "noise", "rx_antennas", "csi_error"} & set(options):
            raise ValueError(f"options cannot set {', '.join(sorted(taken))}: the link does")
        self.streams = user_streams(config, scheme, self._options.pop("streams", None))
        """Each user's, when all are served."""
        self.most_streams: int = config.streams + 1 - group_count(config, options)
        if self.most_streams < 1:
            raise ValueError("each further group takes a stream: raise the LinkConfig's streams")
        self.tones = report_tones(config)
        self.single_user = is_single_user(scheme)
        if (scheme in SPACE_TIME) == config.is_ofdm:
            kind = (
                "a config from LinkConfig.single_carrier()" if config.is_ofdm else "an OFDM config"
            )
            raise ValueError(f"scheme {scheme} needs {kind}")
        use = subband_use(scheme, options)
        self.selects = bool(use and use.selects)
        """Whether the scheme chooses among all the users itself."""
        self.fair = checks.flag("fair", self._options.pop("fair", False)) and self.selects
        self.codebooks: list[IndexCodec] = []
        """Each user's, where the scheme has them."""
        if self.single_user:
            self._prepare_single_user(bool(use or config.subband))
        if use and not config.subband:
            fitting = with_subbands(config, use, dict(options))
            raise ValueError(
                f"scheme {scheme} needs a LinkConfig with subbands: give both ends "
                f"subband={fitting['subband']} and streams={fitting['streams']}"
            )
        cancel = self._options.pop("cancel", (use or SubbandUse()).cancel)
        self._cancel = checks.choice("cancel", cancel, CANCELLERS)
        if cancel in FIXED_RATE_CODES:
            _require_fixed_rate_room(config, cancel)
        self._options.pop("subband", None)  # the config has it
        if config.is_ofdm and scheme.startswith("rs-") and not config._grid.fields.common:
            raise ValueError(
                f"scheme {scheme} has a common stream, which a version 1 frame cannot carry beside "
                "subbands or the dirty-paper code. Leave out cancel and subband."
            )
        if not config.is_ofdm:
            if extra := set(self._options) - {"allocation", "antenna_limit"}:
                raise ValueError(f"scheme {scheme} has no option {', '.join(sorted(extra))} here")
            self.most_streams = most_users(scheme, sum(self.streams), config.tx_antennas)
            shape = (self.most_streams, config.tx_antennas, config.taps)
            least = checked_redundancy(scheme, shape, config.block, config.redundancy)
            if least != config.redundancy:
                raise ValueError(f"{scheme} needs a redundancy of {least}; got {config.redundancy}")

    def _prepare_single_user(self, subbands: bool) -> None:
        config, scheme = self._config, self._scheme
        if subbands:
            raise ValueError(f"{scheme} takes no subband or cancel; grouping shares its entries")
        if max(self.streams) > config.streams:
            raise ValueError(f"give both ends a LinkConfig with streams={max(self.streams)}")
        if rule := find(scheme).selection:
            try:
                selection = rule(**self._options)
            except TypeError as error:
                known = "bits, codebook and streams"
                raise ValueError(f"scheme {scheme} was given an option beyond {known}") from error
            self._real = selection.ends.real
            self.codebooks = [
                IndexCodec(selection, config.tx_antennas, rx, streams)
                for rx, streams in zip(config.rx_antennas, self.streams, strict=True)
            ]

    def takes(self, streams: Mapping[int, int]) -> bool:
        """Whether a design may be asked for these users' streams at once."""
        if self.single_user:
            return len(streams) == 1
        return self.selects or sum(streams.values()) <= self.most_streams

    def chosen(self, user: int, belief: Belief) -> Beams:
        """From a report of codebook indices."""
        entries = self.codebooks[user].forward(belief.channel)
        return ChosenBeams.from_entries(self._config, user, entries, self._real)

    def design(
        self,
        beliefs: Beliefs,
        streams: Mapping[int, int],
        worth: Array | None = None,
        common: bool = True,
    ) -> Beams:
        """For the users in `streams` alone. A fair link weighs each by its `worth`. Without
        `common`, a scheme that `splits` is its plain form."""
        config, options = self._config, self._options
        beliefs = {user: beliefs[user] for user in streams}
        if not config.is_ofdm:
            beams = SpaceTimeBeams.designed(config, self._scheme, options, beliefs, streams)
        else:
            scheme = self._scheme[len("rs-") :] if self.splits and not common else self._scheme
            made = self._precoding(scheme, beliefs, streams, worth)
            beams = Beams.of(config, made, beliefs, self._cancel)
        beams.smooth &= not self.codebooks
        beams.pools_power = not options.get("antenna_limit")
        return beams

    def _precoding(
        self, scheme: str, beliefs: Beliefs, streams: Mapping[int, int], worth: Array | None
    ) -> Precoding:
        config, options = self._config, self._options
        if self.fair and worth is not None:
            given = checks.per_user("weights", options.get("weights", 1), config.users)
            options = options | {"weights": np.clip(worth * given, 1e-6, 1e6)}
        narrowed = {
            key: [checks.per_user(key, options[key], config.users)[user] for user in streams]
            for key in PER_USER_OPTIONS
            if options.get(key) is not None
        }
        antennas = tuple(self._antennas[user] for user in streams)
        downlink = Downlink(
            np.concatenate([belief.channel for belief in beliefs.values()], axis=1, dtype=complex),
            1.0,
            1.0,
            antennas,
            tuple(streams.values()),
            np.array([belief.error for belief in beliefs.values()], float).repeat(antennas),
            config._grid.row_starts[1] if config.subband else 1,
        )
        return design_for(scheme, downlink, True, **options | narrowed)

    def spectrum(self, belief: Belief) -> Belief:
        if self._config.is_ofdm:
            return belief
        return Belief(np.fft.fft(belief.channel, axis=0), belief.error * len(belief.channel))

    def exact_report(self, paths: Multipath) -> Array:
        """What all users would report without noise, [row, rx, tx]."""
        config = self._config
        if config.is_ofdm:
            return paths.response(self.tones * paths.sample_rate / config.fft_size)
        response = paths.response(pulses.CYCLES * paths.sample_rate)
        return np.moveaxis(pulses.symbol_spaced(response, config.taps), -1, 0)
