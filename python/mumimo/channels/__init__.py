# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel models and channel files."""

import os
from collections.abc import Sequence

from .files import load_channel
from .measured import MeasuredChannel
from .models import ChannelModel
from .multipath import Multipath
from .profiles import PROFILES

__all__ = ["ChannelModel", "MeasuredChannel", "Multipath", "load_channel", "open_channel"]

ChannelSource = str | os.PathLike[str] | ChannelModel | MeasuredChannel


def open_channel(
    channel: ChannelSource,
    *,
    variable: str | None = None,
    axes: str | Sequence[str | int] | None = None,
    subcarrier_spacing_hz: float | None = None,
    pick_users: Sequence[int] | slice | None = None,
    **settings: float,
) -> ChannelModel | MeasuredChannel:
    """A model by its name, with ChannelModel's `settings`, or a measured channel by its path.

    Args:
        channel: a model's name, or a NumPy, MATLAB, HDF5 or text file.
        variable: the file's array, if it holds several. "user{:}.H" gathers one from each cell,
            and "A,B" joins a real and an imaginary part.
        axes: what the array's axes are, such as "rx,tx,subcarrier". A matrix is "rx,tx".
        subcarrier_spacing_hz: by default the file's, or 312.5 kHz.
        pick_users: the file's users to read, from 0; its rows where it has no user axis.
    """
    named = isinstance(channel, str) and channel.lower() in PROFILES
    if named or isinstance(channel, (ChannelModel, MeasuredChannel)):
        if variable or axes or subcarrier_spacing_hz is not None or pick_users is not None:
            raise ValueError(
                "variable, axes, pick_users and the subcarrier spacing need a channel file's path"
            )
        if isinstance(channel, (ChannelModel, MeasuredChannel)):
            return channel
        return ChannelModel(str(channel).lower(), **settings)
    if not isinstance(channel, (str, os.PathLike)) or not os.path.exists(channel):
        raise ValueError(
            f"channel {str(channel)!r} is neither a file nor a model ({', '.join(PROFILES)})"
        )
    return load_channel(channel, variable, axes, subcarrier_spacing_hz, pick_users)
