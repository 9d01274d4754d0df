# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that tell whether a channel file was read as it was meant."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..channels import MeasuredChannel
from ..checks import Array

FORMAT_VERSION = 1
_MOST_DECOMPOSED = 1 << 21
_SINGULAR = 1e12


def _db(power: Array) -> Array:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


@dataclass(frozen=True)
class ChannelSummary:
    """Gains are in dB over the mean gain, and NaN where there is no signal."""

    channel: MeasuredChannel
    mean_gain_db: float
    tone_gain_db: Array
    """[subcarrier, rx]"""
    antenna_gain_db: Array
    """[rx, tx]"""
    rx_gain_db: Array
    singular_values: Array
    """[matrix, value], of up to a few million entries' worth of evenly spread matrices."""

    def as_dict(self) -> dict[str, Any]:
        channel = self.channel
        snapshots, subcarriers, rx, tx = channel.H.shape
        largest, smallest = self.singular_values[:, [0, -1]].T
        regular = smallest * _SINGULAR > largest
        condition = np.where(regular, largest / np.where(regular, smallest, 1), np.inf)
        tones = float(np.ptp(channel.subcarrier_index)) + 1
        return {
            "format_version": FORMAT_VERSION,
            "snapshots": snapshots,
            "subcarriers": subcarriers,
            "rx_antennas": rx,
            "tx_antennas": tx,
            "subcarrier_spacing_hz": channel.subcarrier_spacing_hz if subcarriers > 1 else None,
            "spacing_assumed": channel.spacing_assumed,
            "bandwidth_hz": tones * channel.subcarrier_spacing_hz if subcarriers > 1 else None,
            "center_frequency_hz": channel.center_frequency_hz,
            "mean_gain_db": self.mean_gain_db,
            "rx_gain_db": [_finite(each) for each in self.rx_gain_db],
            "median_condition_number": _finite(np.median(condition)),
        }


def summarise(channel: MeasuredChannel) -> ChannelSummary:
    rx, tx = channel.H.shape[-2:]
    H = channel.part([rx], tx).H
    power = np.mean(np.abs(H) ** 2, axis=0)
    scale_db = 20 * (np.log10(float(np.abs(channel.H).max())) - np.log10(np.abs(H).max()))
    matrices = H.reshape(-1, rx, tx)
    count = min(len(matrices), _MOST_DECOMPOSED // (rx * tx) + 1)
    chosen = np.linspace(0, len(matrices) - 1, count).round().astype(int)
    return ChannelSummary(
        channel,
        float(scale_db),
        _db(power.mean(axis=2)),
        _db(power.mean(axis=0)),
        _db(power.mean(axis=(0, 2))),
        np.linalg.svd(matrices[chosen], compute_uv=False),
    )
