# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo channel"""

from typing import Any

import click

from ..analysis.channel_summary import summarise
from ..channels import load_channel
from . import options as flag
from .terminal import figure, note, print_json, print_table

_MOST_GAINS = 64


def _hertz(value: float | None, unit: str, scale: float) -> str:
    return "-" if value is None else f"{value / scale:g} {unit}"


def _print_summary(summary: dict[str, Any]) -> None:
    assumed = " (assumed)" if summary["spacing_assumed"] else ""
    condition = summary["median_condition_number"]
    gains = [figure(gain, "+.1f") for gain in summary["rx_gain_db"]]
    more = len(gains) > _MOST_GAINS
    rows = {
        "Snapshots": str(summary["snapshots"]),
        "Subcarriers in use": str(summary["subcarriers"]),
        "Receive antennas": str(summary["rx_antennas"]),
        "Transmit antennas": str(summary["tx_antennas"]),
        "Subcarrier spacing": _hertz(summary["subcarrier_spacing_hz"], "kHz", 1e3) + assumed,
        "Bandwidth": _hertz(summary["bandwidth_hz"], "MHz", 1e6) + assumed,
        "Carrier": _hertz(summary["center_frequency_hz"], "MHz", 1e6),
        "Mean gain, dB": figure(summary["mean_gain_db"], ".1f"),
        "Each receive antenna over it": " ".join(gains[:_MOST_GAINS] + ["..."] * more),
        "Median condition number": "singular" if condition is None else f"{condition:.3g}",
    }
    print_table(["Channel", ""], rows.items(), text_columns=2)


@click.command(cls=flag.ListCommand)
@click.argument("file")
@flag.file_options
@click.option("--plot", metavar="FILE", default="mumimo-channel.png")
@flag.json_option
def channel(file: str, plot: str, as_json: bool, **flags: Any) -> None:
    """Summarise and draw a channel file: NumPy, MATLAB, HDF5 or text."""
    from ..analysis.plots import plot_channel

    source = load_channel(file, **flag.file_arguments(flags))
    flag.note_reading(source)
    summary = summarise(source)
    plot_channel(summary, plot, click.format_filename(file, shorten=True))
    print_json(summary.as_dict()) if as_json else _print_summary(summary.as_dict())
    note(f"Wrote {plot}")
