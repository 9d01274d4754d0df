# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo testbed, tx and rx"""

import signal
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import click
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from .. import checks
from . import comparing
from . import options as flag
from .terminal import figure, log_line, logs_to_stderr, make_table, note, print_json, print_table

_HEADERS = (
    "User",
    "SINR dB",
    "Modulation",
    "Mb/s",
    "Block errors",
    "Missed",
    "Level dBFS",
    "Clipped",
    "Overflows",
)


def _rows(figures: Mapping[str, Any], sinr: str) -> list[list[str]]:
    return [
        [
            str(user["user"]),
            figure(user[sinr], ".1f"),
            user["modulation"] or "-",
            figure(user["goodput_bps_hz"] * figures["sample_rate"] / 1e6),
            figure(user["block_error_rate"], ".1%"),
            str(user["frames_missed"]),
            figure(user.get("level_dbfs"), ".0f"),
            *(figure(user.get(key), ",") for key in ("clipped_samples", "overflows")),
        ]
        for user in figures["users"]
    ]


def _lines(figures: Mapping[str, Any]) -> list[str]:
    lines = [
        f"{figures['scheme']}{' on virtual USRPs' if figures['virtual'] else ''}: "
        f"{figures['goodput_bps_hz']:.2f} bit/s/Hz of goodput over {figures['frames']} frames"
    ]
    if "transmitter" in figures:
        sending = figures["transmitter"]
        counts = {key: n for key, n in sending.items() if not key.endswith("_s")} | {
            key: sum(user[key] for user in figures["users"])
            for key in ("restarts", "channel_jumps")
        }
        counted = (f"{n:,} {key.replace('_', ' ')}" for key, n in counts.items())
        lines.append(", ".join([f"{1e3 * sending['lead_s']:.1f} ms of lead", *counted]))
    for user in figures["users"]:
        counted = (
            f"{n:,} {key.split('_')[1]}" for key, n in user.items() if key.startswith("datagrams_")
        )
        if text := ", ".join(counted):
            lines.append(f"Datagrams of user {user['user']}: {text}")
    return lines + figures["hints"]


def _run(flags: dict[str, Any], transmits: bool, users: list[int] | None) -> None:
    from ..radio.testbed import Testbed

    limits = (
        None if flags["frames"] is None else checks.whole("--frames", flags["frames"], 1, 2**62),
        None
        if flags["seconds"] is None
        else checks.number("--seconds", flags["seconds"], 0.01, 1e9),
        checks.number("--timeout", flags["timeout"], 0.1, 1e9),
    )
    keys = ("csi_log", "send", "out", "record", "recording", "udp_in", "udp_out")
    given = {key: flags[key] for key in keys if key in flags}
    given["scheme"] = comparing.schemes_of(flags) or flags["scheme"]
    live = Live(
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )

    def show(figures: dict[str, Any]) -> None:
        table = make_table(_HEADERS, _rows(figures, "recent_sinr_db"))
        tables = [table, make_table(*comparing.rows(figures))] if "compared" in figures else [table]
        live.update(Group(*tables, *map(Text, _lines(figures))), refresh=True)

    with ExitStack() as stack:
        stack.enter_context(logs_to_stderr())
        bed = stack.enter_context(Testbed(flags["scenario"], transmits, users, **given))
        targets = transmits and comparing.targets(flags, "compare" in bed.scenario.options)
        signal.signal(signal.SIGUSR1, lambda *_: bed.reload())
        bed.open()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: bed.stop())
        note("Running. Ctrl-C stops.")
        if live.console.is_terminal:
            stack.enter_context(live)
        result = bed.run(*limits, show, note)
    if flags["as_json"]:
        print_json(result)
    else:
        print_table(_HEADERS, _rows(result, "sinr_db"))
        files = [click.format_filename(user["file"]) for user in result["users"] if "file" in user]
        click.echo("\n".join(_lines(result) + [f"Delivered {name}" for name in files]))
        if "compared" in result:
            comparing.show(result)
    if "csi_log" in result:
        note(log_line(result["csi_log"]))
    if targets and (over_time := bed.compared_over_time()):
        comparing.write(result, over_time, *targets)
    for fault in result["faults"]:
        note(f"Error: {fault}")
    if result["faults"]:
        sys.exit(1)


_send = click.option("--send", multiple=True, metavar="FILE...", help="One for each user.")
_out = click.option("--out", metavar="DIR", help="Files arrive as DIR/user<k>/<name>.")
_udp_in = click.option(
    "--udp-in", type=int, metavar="PORT", help="Datagrams to 127.0.0.1:PORT+k go to user k."
)
_udp_out = click.option(
    "--udp-out", type=int, metavar="PORT", help="User k's packets go to 127.0.0.1:PORT+k."
)
_results = flag.together(
    comparing.csv_option,
    click.option("--plot", metavar="FILE", help="Of a comparison.  [default: the CSV's, as .png]"),
    flag.csi_log_option,
)


def _command(function: Callable[..., None]) -> click.Command:
    shared = flag.together(
        click.argument("scenario"),
        click.option("--scheme", help="In place of the scenario's, and of its options."),
        comparing.compare_option,
        click.option(
            "--frames", type=int, help="Stop after about this many, from the first report."
        ),
        click.option("--seconds", type=float, help="Stop after this long."),
        click.option(
            "--timeout", default=60.0, help="Give up files that stall for so many seconds."
        ),
        click.option("--record", metavar="DIR", help="For SigMF samples and a channel file."),
        flag.json_option,
    )
    return click.command(cls=flag.ListCommand)(shared(function))


@_command
@_send
@_udp_in
@_results
@_out
@_udp_out
def testbed(**flags: Any) -> None:
    """Run all the radios of a TOML scenario from this host.

    Without files or --udp-in it sends test packets until Ctrl-C. On SIGUSR1 it takes the
    scenario's present frequency and gains.
    """
    _run(flags, True, None)


@_command
@_send
@_udp_in
@_results
def tx(**flags: Any) -> None:
    """Run a scenario's transmitter."""
    _run(flags, True, [])


@_command
@click.option("--user", default=0, help="Which of the scenario's, from 0.")
@_out
@_udp_out
@click.option(
    "--input", "recording", metavar="FILE", help="A SigMF recording, in place of the radio."
)
def rx(**flags: Any) -> None:
    """Run one of a scenario's receivers, or decode its recording."""
    _run(flags, False, [flags["user"]])
