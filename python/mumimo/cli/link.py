# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo link"""

import os
import sys
from typing import TYPE_CHECKING, Any

import click

from .. import checks
from ..channels import ChannelModel, MeasuredChannel
from ..control.labels import parse_scheme
from . import comparing
from . import options as flag
from .terminal import figure, log_line, note, print_json, print_table, working

if TYPE_CHECKING:
    from ..sim.result import LinkResult


def _antennas(
    flags: dict[str, Any], source: ChannelModel | MeasuredChannel
) -> tuple[int, list[int]]:
    rx = [checks.whole("--rx", antennas, 1, 4) for antennas in flags["rx"]]
    rows, columns = source.H.shape[-2:] if isinstance(source, MeasuredChannel) else (2 * rx[0], 4)
    users = flags["users"]
    if users is None:
        users = len(rx) if len(rx) > 1 else len(flags["send"]) or max(rows // rx[0], 1)
        if users > 16 and not flags["send"] and len(rx) == 1:
            raise ValueError(f"the file has {users} users. Take up to 16: --users or --pick-users.")
    each = checks.per_user("--rx", flag.one_or_each(rx), checks.whole("--users", users, 1, 16))
    return checks.whole("--tx", columns if flags["tx"] is None else flags["tx"], 1, 64), each


def print_result(result: "LinkResult") -> None:
    headers = [
        "User",
        "SINR dB",
        "Predicted",
        "Ideal",
        "Block errors",
        "Missed",
        "Bytes",
        "bit/s/Hz",
    ]
    rows = [
        [
            str(k),
            *(
                figure(user[key], ".1f")
                for key in ("sinr_db", "predicted_sinr_db", "ideal_sinr_db")
            ),
            figure(user["block_error_rate"], ".1%"),
            str(user["frames_missed"]),
            f"{user['bytes']:,}",
            figure(user["goodput_bps_hz"]),
        ]
        for k, user in enumerate(result.users)
    ]
    print_table(headers, rows)
    rate = result.config.sample_rate
    click.echo(
        f"{result.scheme}: {result.goodput_bps_hz:.2f} bit/s/Hz of goodput over {result.frames} "
        f"frames, or {result.goodput_bps_hz * rate / 1e6:.1f} Mb/s at {rate / 1e6:g} MS/s"
    )
    click.echo(
        f"Feedback: {result.feedback_bits / result.frames:,.0f} bits a frame, from all users"
    )
    if result.scheme == "auto":
        chosen = (f"{c['scheme']} for {c['users']} in {c['frames']}" for c in result.chosen)
        click.echo(f"Chosen, with the number of users and of frames: {', '.join(chosen)}")
    if sent := sum(user["common_blocks"] for user in result.users):
        failed = sum(user["common_blocks_failed"] for user in result.users)
        click.echo(f"Common stream: {failed} of {sent} blocks failed, over all users")
    if result.compared:
        comparing.show(result.as_dict())
    for user in result.users:
        if user.get("file"):
            click.echo(f"Delivered {click.format_filename(user['file'])}")


@click.command(cls=flag.ListCommand)
@click.option("--scheme", default="mmse", help="One of `mumimo schemes`, or auto.")
@comparing.compare_option
@click.option("--tx", type=int, help="Transmit antennas.  [default: 4, or all of a file's]")
@click.option("--users", type=int, help="[default: 2, one for each file sent, or all of a file's]")
@click.option("--snr", default=25.0, help="In dB.")
@click.option(
    "--channel",
    default="tdl-a",
    help="rayleigh, tdl-a to -e, cdl-a to -e, tgn-b, -d, -e, or a file.",
)
@click.option("--csi-error", default=0.0, help="The variance added to each reported entry.")
@flag.scenario_options
@flag.link_options
@click.option(
    "--feedback-bits",
    type=int,
    help="The budget of a compressed channel, or the width of givens' phi.",
)
@click.option("--send", multiple=True, metavar="FILE...", help="One for each user.")
@click.option("--out", metavar="DIR", help="Files arrive as DIR/user<k>/<name>.")
@click.option(
    "--plot", metavar="FILE", help="Draws constellations, channel and SINR, or the comparison."
)
@comparing.csv_option
@flag.csi_log_option
@flag.json_option
def link(**flags: Any) -> None:
    """Run the closed-loop link over a simulated or measured channel."""
    from .. import _native
    from ..sim.loopback import DEFAULT_FRAMES, run_link

    source = flag.channel_from(flags)
    scheme, own_options = parse_scheme(flags["scheme"])
    compare = comparing.schemes_of(flags)
    targets = comparing.targets(flags, bool(compare), plots_alone=True)
    arguments = flag.link_arguments(flags)
    config = _native.LinkConfig(
        *_antennas(flags, source), version=flags["frame_version"], **arguments.pop("config")
    )
    files = flags["send"]
    total = sum(os.path.getsize(path) for path in files if os.path.isfile(path))
    frames = flags["frames"] or (None if flags["replay"] else DEFAULT_FRAMES * len(compare or [0]))
    if flags["seconds"]:
        frames = flags["seconds"] * config.sample_rate / config.frame_samples
    with working("Sending") as show:
        result = run_link(
            scheme,
            config,
            source,
            flags["snr"],
            compare=compare,
            csi_log=flags["csi_log"],
            seed=flags["seed"],
            options=flag.design_options(flags) | own_options,
            feedback_bits=flags["feedback_bits"],
            csi_error=flags["csi_error"],
            path_loss_db=flag.one_or_each(flags["path_loss"]),
            send=files,
            out=flags["out"],
            progress=lambda frame, size: (
                show(size, total or None) if files else show(frame, frames)
            ),
            **arguments,
        )
    if result.config.sample_rate != config.sample_rate:
        note(f"The link ran at the file's own bandwidth, {result.config.sample_rate / 1e6:g} MS/s.")
    print_json(result.as_dict()) if flags["as_json"] else print_result(result)
    for fault in result.faults:
        note(f"Error: {fault}")
    if result.csi_log:
        note(log_line(result.csi_log))
    if targets and result.compared_over_time:
        comparing.write(result.as_dict(), result.compared_over_time, *targets)
    elif flags["plot"]:
        from ..analysis.plots import plot_link

        plot_link(result, flags["plot"])
        note(f"Wrote {flags['plot']}")
    if result.faults:
        sys.exit(1)
