# SPDX-License-Identifier: GPL-3.0-or-later
"""--compare, as link, testbed and tx take it: its flags, table, CSV and plot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from ..analysis.output import require_writable, write_csv
from ..checks import Array
from .terminal import figure, note, print_table

_DEFAULT_CSV = "mumimo-compare.csv"
_SETTINGS = ("format_version", "frame_version", "sample_rate", "latency_s")

compare_option = click.option(
    "--compare",
    multiple=True,
    metavar="SCHEME...",
    help="These take turns, in place of --scheme. Each may have options, as in mmse:harq=no.",
)
csv_option = click.option(
    "--csv", metavar="FILE", help=f"Of a comparison.  [default: {_DEFAULT_CSV}]"
)


def schemes_of(flags: Mapping[str, Any]) -> list[str] | None:
    source = click.get_current_context().get_parameter_source("scheme")
    if flags["compare"] and source != click.core.ParameterSource.DEFAULT:
        raise ValueError("give --scheme or --compare, not both")
    return list(flags["compare"]) or None


def targets(
    flags: Mapping[str, Any], compares: bool, plots_alone: bool = False
) -> tuple[Path, Path] | None:
    """A comparison's CSV and plot. A bad name is refused now, and not after the run."""
    if not compares:
        if flags["csv"] or (flags["plot"] and not plots_alone):
            raise ValueError(f"--{'csv' if flags['csv'] else 'plot'} needs --compare")
        return None
    from ..analysis.plots import require_format

    table = Path(flags["csv"] or _DEFAULT_CSV)
    require_writable(table)
    plot = Path(flags["plot"] or table.with_suffix(".png"))
    require_writable(plot)
    require_format(plot)
    named = [Path(each).resolve() for each in (table, plot, flags["csi_log"]) if each]
    if len(set(named)) < len(named):
        raise ValueError("--csv, --plot and --csi-log each need a file of their own")
    return table, plot


def rows(result: Mapping[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The table's headers, and its rows."""
    return ["Scheme", "bit/s/Hz", "95% within", "Mb/s", "Frames", "Each user"], [
        [
            each["scheme"],
            figure(each["goodput_bps_hz"]),
            figure(each["ci95"]),
            figure(each["goodput_bps_hz"] * result["sample_rate"] / 1e6, ".1f"),
            str(each["frames"]),
            " ".join(map(figure, each["user_goodputs_bps_hz"])),
        ]
        for each in result["compared"]
    ]


def show(result: Mapping[str, Any]) -> None:
    print_table(*rows(result))


def write(
    result: Mapping[str, Any], over_time: tuple[Array, Array], table: Path, plot: Path
) -> None:
    from ..analysis.plots import plot_comparison

    lines = [
        {key: each[key] for key in ("scheme", "goodput_bps_hz", "ci95", "frames")}
        | {f"user{k}_bps_hz": own for k, own in enumerate(each["user_goodputs_bps_hz"])}
        | {key: result[key] for key in _SETTINGS}
        for each in result["compared"]
    ]
    write_csv(table, lines)
    plot_comparison(result["compared"], over_time, plot)
    note(f"Wrote {click.format_filename(table)} and {click.format_filename(plot)}")
