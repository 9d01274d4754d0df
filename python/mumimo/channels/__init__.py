# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models and channel files."""

import os
from pathlib import Path

from .measured import MeasuredChannel, load_channel
from .models import ChannelModel
from .multipath import Multipath
from .profiles import PROFILES

__all__ = ["ChannelModel", "MeasuredChannel", "Multipath", "load_channel", "open_channel"]

ChannelSource = str | os.PathLike[str] | ChannelModel | MeasuredChannel


def open_channel(channel: ChannelSource, **settings: float) -> ChannelModel | MeasuredChannel:
    """A model by its name, with ChannelModel's `settings`, or a measured channel by its path."""
    if isinstance(channel, (ChannelModel, MeasuredChannel)):
        return channel
    if isinstance(channel, str) and channel.lower() in PROFILES:
        return ChannelModel(channel.lower(), **settings)
    if not isinstance(channel, (str, os.PathLike)) or not Path(channel).exists():
        raise ValueError(
            f"channel {str(channel)!r} is neither a file nor a model ({', '.join(PROFILES)})"
        )
    return load_channel(channel)
