# SPDX-License-Identifier: GPL-3.0-or-later
"""The link configuration that a scheme needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core, checks
from ..channels.models import complex_normal
from ..checks import Array
from ..precoding.downlink import checked_groups
from ..precoding.registry import SubbandUse, find, schemes
from ..precoding.space_time import best_redundancy, checked_redundancy, most_users
from ..precoding.space_time_schemes import SPACE_TIME

_HEADER_SUBCHANNELS = 56
"""By default. More would cost more in header symbols than finer subbands gain."""


AUTO = ("mmse", "mmse-dthp", "rs-mmse-dthp")
"""What the scheme `auto` chooses from."""


LINK_OPTIONS = ("prediction", "harq", "modulation", "code_rate", "users_at_once")
"""Options that are the Controller's own, and not a scheme's."""


def link_schemes() -> dict[str, str]:
    return schemes() | {"auto": "On a link: the scheme and the users that promise most goodput."}


def subband_use(scheme: str, options: Mapping[str, Any]) -> SubbandUse | None:
    """None where frames need no subbands."""
    if scheme in SPACE_TIME:
        return None
    return find(scheme).subbands or (SubbandUse() if {"cancel", "subband"} & set(options) else None)


def has_codebook(scheme: str) -> bool:
    return scheme not in (*SPACE_TIME, "auto") and find(scheme).selection is not None


def is_single_user(scheme: str) -> bool:
    return scheme not in SPACE_TIME and find(scheme).single_user


def report_tones(config: _core.LinkConfig) -> Array:
    """Of a report's rows. Taps do not turn with a delay, so theirs are zero."""
    return np.array(config._grid.row_tones) if config.is_ofdm else np.zeros(config.taps)


def user_streams(config: _core.LinkConfig, scheme: str, streams: Any) -> list[int]:
    wanted, tx = checks.per_user("streams", streams, config.users), config.tx_antennas
    return [
        min(rx, tx)
        if count is None
        else checks.whole("streams", count, 1, min(rx * (1 + is_single_user(scheme)), tx))
        for count, rx in zip(wanted, config.rx_antennas, strict=True)
    ]


def group_count(config: _core.LinkConfig, options: Mapping[str, Any]) -> int:
    """Of common streams."""
    count = max(checked_groups(options.get("groups"), config.users) or [0]) + 1
    if count > (_core.MAX_GROUPS if config.version > 1 else 1):
        raise ValueError(
            f"a frame has up to {_core.MAX_GROUPS} groups, or one in version 1; got {count}"
        )
    return count


def _single_carrier(
    scheme: str, config: _core.LinkConfig, options: dict[str, Any], sample_rate: float
) -> _core.LinkConfig:
    block = checks.whole("block", options.pop("block", 30), 8, 128)
    length = checks.whole("taps", options.pop("taps", 9), 1, 32)
    streams = sum(user_streams(config, scheme, options.get("streams")))
    shape = (most_users(scheme, streams, config.tx_antennas), config.tx_antennas, length)
    redundancy = options.pop("redundancy", "auto")
    if redundancy == "auto":  # the frame is fixed before any report, so a typical channel decides
        profile = np.exp(-np.abs(np.arange(length) - length // 2))
        typical = complex_normal(np.random.default_rng(0), *shape) * profile
        redundancy = best_redundancy(scheme, typical, block, 300)
    return _core.LinkConfig.single_carrier(
        config.tx_antennas,
        config.rx_antennas,
        block,
        checked_redundancy(scheme, shape, block, redundancy),
        length,
        sample_rate,
        options.pop("payload_symbols", None),
        None if SPACE_TIME[scheme].joint else block,
        config.version,
    )


def _pilot_symbols(config: _core.LinkConfig, streams: int) -> int:
    return int(max(config.pilot_symbols, -(-(streams + 1) // config._grid.comb)))


def with_subbands(
    config: _core.LinkConfig, use: SubbandUse, options: dict[str, Any]
) -> dict[str, int]:
    """The arguments of LinkConfig that change."""
    streams = config.streams
    if use.overloads:
        wanted = checks.per_user("streams", options.get("streams"), config.users)
        counts = [
            checks.whole("streams", count or min(rx, config.tx_antennas), 1, rx)
            for count, rx in zip(wanted, config.rx_antennas, strict=True)
        ]
        streams = min(sum(counts), _core.MAX_STREAMS)
    subbands = min(_HEADER_SUBCHANNELS // streams, 13)
    subband = options.pop("subband", -(-len(config.data_tones) // subbands))
    return {
        "pilot_symbols": _pilot_symbols(config, streams),
        "subband": checks.whole("subband", subband, 1, 2048),
        "streams": streams,
    }


def link_for(
    scheme: str, config: _core.LinkConfig, options: Mapping[str, Any], sample_rate: float
) -> tuple[_core.LinkConfig, dict[str, Any]]:
    """`config` at this sample rate, and the options that are left for the design.

    A space-time scheme keeps only the antennas of an OFDM config, and takes block, redundancy,
    taps and payload_symbols from the options. A scheme that needs subbands gets them.
    """
    options, scheme = dict(options), AUTO[0] if scheme == "auto" else scheme
    lengths = (config.payload_symbols, config.pilot_symbols)
    if not config.is_ofdm:
        sizes = (
            config.tx_antennas,
            config.rx_antennas,
            config.block,
            config.redundancy,
            config.taps,
        )
        return _core.LinkConfig.single_carrier(
            *sizes, sample_rate, *lengths, config.version
        ), options
    if scheme in SPACE_TIME:
        return _single_carrier(scheme, config, options, sample_rate), options
    ofdm = (config.tx_antennas, config.rx_antennas, config.fft_size, config.prefix)
    frame = {key: getattr(config, key) for key in ("pilot_symbols", "subband", "streams")}
    if is_single_user(scheme):
        streams = max(config.streams, *user_streams(config, scheme, options.get("streams")))
        frame |= {"streams": streams, "pilot_symbols": _pilot_symbols(config, streams)}
    elif (use := subband_use(scheme, options)) and not config.subband:
        frame = with_subbands(config, use, options)
        options.setdefault("cancel", use.cancel)
    if options.get("groups") is not None and config.version > 1:  # all users are served at once
        private = sum(user_streams(config, scheme, options.get("streams")))
        streams = max(frame["streams"], private + group_count(config, options) - 1)
        frame |= {"streams": streams, "pilot_symbols": _pilot_symbols(config, streams)}
    return _core.LinkConfig(
        *ofdm, sample_rate, config.payload_symbols, version=config.version, **frame
    ), options
