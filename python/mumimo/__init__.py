# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-user MIMO downlink precoding for GNU Radio: designs, rates, and blocks that carry bits."""

from importlib import import_module
from typing import Any

from .precoding import (
    Downlink,
    Precoding,
    Rates,
    block_circulant,
    convolution_matrix,
    design,
    design_space_time,
    linear,
    rates,
    scheme,
    schemes,
    successive,
    with_power,
)

__version__ = "0.1.0"

# Loaded on first use, so that a process that only designs and rates never loads GNU Radio.
_ON_DEMAND = {
    "LinkConfig": "._core",
    "frame_encoder": "._native",
    "ofdm_framer": "._native",
    "synchronizer": "._native",
    "channel_estimator": "._native",
    "stream_combiner": "._native",
    "frame_decoder": "._native",
    "guard_interval_framer": "._native",
    "guard_interval_deframer": "._native",
    "block_combiner": "._native",
    "dpc_encoder": "._native",
    "dpc_decoder": "._native",
    "dirty_paper_code": ".dirty_paper",
    "space_time_precoder": ".blocks.precoder",
    "precoder": ".blocks.precoder",
    "mimo_channel": ".blocks.mimo_channel",
    "controller": ".blocks.controller",
    "transmitter": ".blocks.transmitter",
    "receiver": ".blocks.receiver",
    "report_compressor": ".blocks.report_stages",
    "codebook_selector": ".blocks.report_stages",
    "widely_linear_equalizer": ".blocks.equalizer",
    "burst_timer": "._native",
    "radio_monitor": "._native",
    "link_viewer": ".blocks.link_viewer",
    "report_viewer": ".blocks.report_viewer",
    "report_sender": ".radio.transport",
    "report_listener": ".radio.transport",
    "virtual_usrp": ".radio.virtual",
    "run_link": ".sim.loopback",
    "sweep": ".analysis.sweep",
    "ChannelModel": ".channels",
    "open_channel": ".channels",
}

__all__ = [
    "Downlink",
    "Precoding",
    "Rates",
    "block_circulant",
    "convolution_matrix",
    "design",
    "design_space_time",
    "linear",
    "rates",
    "scheme",
    "schemes",
    "successive",
    "with_power",
    *_ON_DEMAND,
]


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_ON_DEMAND[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
