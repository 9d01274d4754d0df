# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Controller and the loopback need to know of OFDM and of a single carrier."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _native, checks
from ..channels import Multipath, pulses
from ..channels.models import complex_normal
from ..checks import Array
from ..feedback.indices import IndexCodec
from ..precoding.registry import Loading, find
from ..precoding.space_time import best_redundancy, checked_redundancy, most_users
from ..precoding.space_time_schemes import SPACE_TIME
from .assignment import Assignment, Belief, ChosenAssignment
from .block_assignment import BlockAssignment
from .service import AnyAssignment
from .subchannel_assignment import SubchannelAssignment

_HEADER_SUBCHANNELS = 56
"""By default. More would cost more in header symbols than finer subbands gain."""


def loading_of(scheme: str, options: Mapping[str, Any]) -> Loading | None:
    """None where frames need no subbands."""
    if scheme in SPACE_TIME:
        return None
    return find(scheme).loading or (Loading() if {"cancel", "subband"} & set(options) else None)


def has_codebook(scheme: str) -> bool:
    return scheme not in SPACE_TIME and find(scheme).selection is not None


def _single_user(scheme: str) -> bool:
    return scheme not in SPACE_TIME and find(scheme).single_user


def report_tones(config: _native.LinkConfig) -> Array:
    """Of a report's rows. Taps do not turn with a delay, so theirs are zero."""
    return np.zeros(config.taps) if config.taps else np.array(config.data_tones)


def _user_streams(config: _native.LinkConfig, scheme: str, streams: Any) -> list[int]:
    wanted, tx = checks.per_user("streams", streams, config.users), config.tx_antennas
    return [
        min(rx, tx)
        if count is None
        else checks.whole("streams", count, 1, min(rx * (1 + _single_user(scheme)), tx))
        for count, rx in zip(wanted, config.rx_antennas, strict=True)
    ]


class Waveform:
    """A scheme on a link's waveform. Reports have a row for each tone, or for each tap."""

    def __init__(self, config: _native.LinkConfig, scheme: str, options: Mapping[str, Any]) -> None:
        self._config = config
        self._scheme = scheme
        self._options = dict(options)
        if taken := {"power", "noise", "rx_antennas", "csi_error"} & set(options):
            raise ValueError(f"options cannot set {', '.join(sorted(taken))}: the link does")
        if options.get("groups") is not None:
            raise ValueError("a frame has one common stream: groups work in design() and sweep")
        self.streams = _user_streams(config, scheme, self._options.pop("streams", None))
        """Each user's, when all are served."""
        self.most_streams: int = config.streams
        self.tones = report_tones(config)
        self.single_user = _single_user(scheme)
        if (scheme in SPACE_TIME) != bool(config.taps):
            kind = "an OFDM config" if config.taps else "a config from LinkConfig.single_carrier()"
            raise ValueError(f"scheme {scheme} needs {kind}")
        loading = loading_of(scheme, options)
        self.selects = bool(loading and loading.selects)
        """Whether the scheme chooses among all the users itself."""
        self._fair = checks.flag("fair", self._options.pop("fair", False)) and self.selects
        self.codebooks: list[IndexCodec] = []
        """Each user's, where the scheme has them."""
        if self.single_user:
            self._prepare_single_user(bool(loading or config.subband))
        if loading and not config.subband:
            fitting = _with_subbands(config, loading, dict(options))
            raise ValueError(
                f"scheme {scheme} needs a LinkConfig with subbands: give both ends "
                f"subband={fitting['subband']} and streams={fitting['streams']}"
            )
        if config.subband:
            cancel = self._options.setdefault("cancel", (loading or Loading()).cancel)
            checks.choice("cancel", cancel, ("modulo", "code"))
        if config.taps:
            if extra := set(self._options) - {"allocation", "antenna_limit"}:
                raise ValueError(f"scheme {scheme} has no option {', '.join(sorted(extra))} here")
            self.most_streams = most_users(scheme, config.users, config.tx_antennas)
            shape = (self.most_streams, config.tx_antennas, config.taps)
            least = checked_redundancy(scheme, shape, config.block, config.redundancy)
            if least != config.redundancy:
                raise ValueError(f"{scheme} needs a redundancy of {least}; got {config.redundancy}")

    def _prepare_single_user(self, loaded: bool) -> None:
        config, scheme = self._config, self._scheme
        if loaded:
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

    def chosen(self, user: int, belief: Belief) -> AnyAssignment:
        """From a report of codebook indices."""
        entries = self.codebooks[user].forward(belief[0])
        return ChosenAssignment.of(self._config, user, entries, self._real)

    def assign(
        self, beliefs: Mapping[int, Belief], streams: Mapping[int, int], worth: Array | None = None
    ) -> AnyAssignment:
        """A fair link weighs each user by its `worth`."""
        config, options = self._config, self._options
        if self._fair and worth is not None:
            given = checks.per_user("weights", options.get("weights", 1), config.users)
            options = options | {"weights": np.clip(worth * given, 1e-6, 1e6)}
        if config.subband:
            return SubchannelAssignment.designed(config, self._scheme, options, beliefs, streams)
        kind = BlockAssignment if config.taps else Assignment
        return kind.designed(config, self._scheme, options, beliefs, streams)

    def spectrum(self, belief: Belief) -> Belief:
        channel, error = belief
        return (np.fft.fft(channel, axis=0), error * len(channel)) if self._config.taps else belief

    def exact_report(self, paths: Multipath) -> Array:
        """What all users would report without noise, [row, rx, tx]."""
        config = self._config
        if not config.taps:
            return paths.response(self.tones * paths.sample_rate / config.fft_size)
        response = paths.response(pulses.CYCLES * paths.sample_rate)
        return np.moveaxis(pulses.symbol_spaced(response, config.taps), -1, 0)


def _single_carrier(
    scheme: str, config: _native.LinkConfig, options: dict[str, Any], sample_rate: float
) -> _native.LinkConfig:
    if max(config.rx_antennas) > 1:
        raise ValueError(
            f"{scheme} serves users of one antenna; rx_antennas is {config.rx_antennas}"
        )
    block = checks.whole("block", options.pop("block", 30), 8, 128)
    length = checks.whole("taps", options.pop("taps", 9), 1, 32)
    shape = (most_users(scheme, config.users, config.tx_antennas), config.tx_antennas, length)
    redundancy = options.pop("redundancy", "auto")
    if redundancy == "auto":  # the frame is fixed before any report, so a typical channel decides
        profile = np.exp(-np.abs(np.arange(length) - length // 2))
        typical = complex_normal(np.random.default_rng(0), *shape) * profile
        redundancy = best_redundancy(scheme, typical, block, 300)
    return _native.LinkConfig.single_carrier(
        config.tx_antennas,
        config.users,
        block,
        checked_redundancy(scheme, shape, block, redundancy),
        length,
        sample_rate,
        options.pop("payload_symbols", None),
        None if SPACE_TIME[scheme].joint else block,
    )


def _with_subbands(
    config: _native.LinkConfig, loading: Loading, options: dict[str, Any]
) -> dict[str, int]:
    """The arguments of LinkConfig that change."""
    streams = config.streams
    if loading.overloads:
        wanted = checks.per_user("streams", options.get("streams"), config.users)
        counts = [
            checks.whole("streams", count or min(rx, config.tx_antennas), 1, rx)
            for count, rx in zip(wanted, config.rx_antennas, strict=True)
        ]
        streams = min(sum(counts), 16)
    subbands = min(_HEADER_SUBCHANNELS // streams, 13)
    subband = options.pop("subband", -(-len(config.data_tones) // subbands))
    return {
        "pilot_symbols": max(config.pilot_symbols, streams + 1),
        "subband": checks.whole("subband", subband, 1, 2048),
        "streams": streams,
    }


def link_for(
    scheme: str, config: _native.LinkConfig, options: Mapping[str, Any], sample_rate: float
) -> tuple[_native.LinkConfig, dict[str, Any]]:
    """`config` at this sample rate, and the options that are left for the design.

    A space-time scheme keeps only the antennas of an OFDM config, and takes block, redundancy,
    taps and payload_symbols from the options. A scheme that needs subbands gets them.
    """
    options = dict(options)
    lengths = (config.payload_symbols, config.pilot_symbols)
    if config.taps:
        sizes = (config.tx_antennas, config.users, config.block, config.redundancy, config.taps)
        return _native.LinkConfig.single_carrier(*sizes, sample_rate, *lengths), options
    if scheme in SPACE_TIME:
        return _single_carrier(scheme, config, options, sample_rate), options
    ofdm = (config.tx_antennas, config.rx_antennas, config.fft_size, config.prefix)
    frame = {key: getattr(config, key) for key in ("pilot_symbols", "subband", "streams")}
    if _single_user(scheme):
        streams = max(config.streams, *_user_streams(config, scheme, options.get("streams")))
        frame |= {"streams": streams, "pilot_symbols": max(config.pilot_symbols, streams + 1)}
    elif (loading := loading_of(scheme, options)) and not config.subband:
        frame = _with_subbands(config, loading, options)
        options.setdefault("cancel", loading.cancel)
    return _native.LinkConfig(*ofdm, sample_rate, config.payload_symbols, **frame), options
