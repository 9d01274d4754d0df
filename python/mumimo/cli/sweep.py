# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo sweep"""

import re
from pathlib import Path
from typing import Any

import click

from ..analysis import sweep as engine
from . import options as flag
from .terminal import figure, note, print_json, print_table, working

_COLUMNS = {
    "snr_db": ("SNR dB", "g"),
    "csi_error": ("Error", ".3g"),
    "tx_antennas": ("Tx", "d"),
    "users": ("Users", "d"),
    "feedback_budget": ("Budget", "d"),
    "sum_rate": ("Sum rate", ".2f"),
    "ci95": ("±95%", ".2f"),
    "goodput_bps_hz": ("Goodput", ".2f"),
    "goodput_ci95": ("±95%", ".2f"),
    "report_bits": ("Bits a report", ".0f"),
    "block_error_rate": ("Block errors", ".1%"),
}


def _print_points(points: list[dict[str, Any]]) -> None:
    shown = {key: column for key, column in _COLUMNS.items() if key in points[0]}
    print_table(
        ["Scheme", *(header for header, _ in shown.values())],
        [
            [p["scheme"], *(figure(p[key], form) for key, (_, form) in shown.items())]
            for p in points
        ],
    )


@click.command(cls=flag.ListCommand)
@click.option(
    "--scheme",
    "--schemes",
    multiple=True,
    default=["zf", "mmse"],
    metavar="NAME...",
    help="Each may carry its own options: rs-zf:combiner=mrc.",
)
@flag.numbers("--snr", default=["0:30:5"], help="In dB.")
@flag.numbers("--csi-error", default=["0"], help="The error variance of one entry.")
@click.option("--error-exponent", default=0.0, help="Scales the error by SNR to minus this power.")
@flag.numbers("--tx", kind=int, help="Transmit antennas.  [default: 4, or all of a file's]")
@flag.numbers("--users", kind=int, help="[default: 2, or all of a file's]")
@click.option("--channel", default="rayleigh", help="A model, as for link, or a file.")
@flag.scenario_options
@click.option("--realisations", "--realizations", default=500, help="Channels drawn from a model.")
@click.option("--errors", default=20, help="Error draws for each channel.")
@click.option("--tones", type=int, help="Of a model.  [default: 16, or 1 if it is flat]")
@click.option("--link", is_flag=True, help="Also run the flowgraph, with the flags below.")
@click.option("--runs", default=4, help="Of the flowgraph at each point, each on its own channel.")
@flag.link_options
@flag.numbers(
    "--feedback-bits",
    kind=int,
    help="The budget of a compressed channel, or the width of givens' phi.",
)
@click.option("--out", default="mumimo-sweep.csv", help="A CSV file, or a folder for sweep.csv.")
@click.option("--plot", metavar="FILE", help="[default: the CSV's name, with .png]")
@click.option("--jobs", type=int, help="Processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@flag.json_option
def sweep(**flags: Any) -> None:
    """Rate schemes against SNR, channel error, antennas or users.

    Flags marked N... take lists, such as `0 10 20`, `0,10,20` or `0:20:10`, and every combination
    is a point. After an interruption, the same command resumes.
    """
    from ..analysis.plots import plot_points

    out = Path(flags["out"])
    out = out if out.suffix.lower() == ".csv" else out / "sweep.csv"
    plot = flags["plot"] or out.with_suffix(".png")
    with working("Sweeping") as show:
        points = engine.sweep(
            [name for word in flags["scheme"] for name in re.split(r",(?=\D)", word)],
            flags["snr"],
            csi_error=flags["csi_error"],
            error_exponent=flags["error_exponent"],
            tx_antennas=flags["tx"],
            users=flags["users"],
            rx_antennas=flag.one_or_each(flags["rx"]),
            channel=flag.channel_from(flags),
            path_loss_db=flag.one_or_each(flags["path_loss"]),
            options=flag.design_options(flags),
            link=flags["link"] and flag.link_arguments(flags),
            sample_rate=flags["sample_rate"],
            feedback_bits=flags["feedback_bits"],
            link_runs=flags["runs"],
            out=out,
            progress=show,
            **{
                k: flags[k]
                for k in ("tones", "realisations", "errors", "seed", "jobs", "scheduler")
            },
        )
    for reason in dict.fromkeys(point["skipped"] for point in points if "skipped" in point):
        note(f"No sum rate: {reason}")
    if flags["as_json"]:
        print_json({"format_version": engine.FORMAT_VERSION, "points": points})
    else:
        _print_points(points)
    panels = ["sum_rate", "goodput_bps_hz"] if flags["link"] else ["sum_rate"]
    plot_points(points, plot, panels[bool(flags["feedback_bits"]) :])
    note(f"Wrote {out} and {plot}")
