# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that link and sweep share, and how lists are written."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import click

from ..analysis.point import LINK_OPTIONS
from ..analysis.sweep import MAX_POINTS
from ..channels import ChannelModel, MeasuredChannel, open_channel
from ..channels.profiles import PROFILES
from ..control.beams import CANCELLERS
from ..control.labels import parse_value
from .terminal import note

_F = TypeVar("_F", bound=Callable[..., Any])


class ListCommand(click.Command):
    """Lets a repeatable option take several words: `--send A B` is `--send A --send B`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {name for each in self.params if each.multiple for name in each.opts}
        spelled: list[str] = []
        current = None
        for word in args:
            if word.startswith("-") and not re.match(r"-[\d.]", word):
                current = word.split("=")[0]
            elif current in repeatable and spelled[-1] != current:
                spelled.append(str(current))
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def _expand(text: str, kind: type) -> list[Any]:
    if ":" not in text:
        return [kind(text)]
    first, last, step = (kind(part) for part in [*text.split(":"), "1"][:3])
    if step > last > 0:  # MATLAB's order, first:step:last
        step, last = last, step
    count = math.floor((last - first) / step + 1e-9) + 1 if step > 0 else 0
    if not 1 <= count <= MAX_POINTS or text.count(":") > 2:
        raise ValueError(text)
    return [round(first + n * step, 12) for n in range(count)]


def numbers(*names: str, kind: type = float, **settings: Any) -> Callable[[_F], _F]:
    """An option that takes numbers: apart, between commas, or as first:last:step."""

    def parse(_: click.Context, __: click.Parameter, words: tuple[str, ...]) -> list[Any] | None:
        try:
            return [
                n for word in words for part in word.split(",") for n in _expand(part, kind)
            ] or None
        except (ValueError, OverflowError) as error:
            what = "whole numbers" if kind is int else "numbers"
            raise click.BadParameter(
                f"{' '.join(words)!r} is not {what}, or a range first:last:step"
            ) from error

    return click.option(*names, multiple=True, callback=parse, metavar="N...", **settings)


def one_or_each(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def together(*options: Callable[[_F], _F]) -> Callable[[_F], _F]:
    def apply(function: _F) -> _F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")

csi_log_option = click.option(
    "--csi-log", metavar="FILE", help="A new .npz, .mat or .h5, for every report's channel."
)

file_options = together(
    click.option(
        "--variable",
        metavar="NAME",
        help="The channel, in a file with several arrays. 'user{:}.H' gathers one from each cell, "
        "and A,B joins a real and an imaginary part.",
    ),
    click.option(
        "--axes",
        metavar="A,B,...",
        help="The array's axes in order: snapshot, subcarrier, fft, user, rx, tx, complex, or a "
        "number to take that entry.  [default: rx,tx for a matrix]",
    ),
    click.option(
        "--subcarrier-spacing", type=float, help="In Hz.  [default: the file's, or 312.5e3]"
    ),
    numbers("--pick-users", kind=int, help="Of a file's, from 0.  [default: the first]"),
)

scenario_options = together(
    file_options,
    numbers("--rx", kind=int, default=["1"], help="Antennas of every user, or of each."),
    numbers("--path-loss", default=["0"], help="In dB, of every user or of each."),
    click.option(
        "--delay-spread", type=float, help="Of TDL and CDL, in seconds.  [default: 50e-9]"
    ),
    click.option("--tx-correlation", type=float, help="Between neighbouring antennas of a model."),
    click.option("--rx-correlation", type=float, help="The same within a user."),
    click.option("--seed", default=0),
    numbers("--streams", kind=int, help="Of every user, or of each.  [default: one to an antenna]"),
    click.option("--allocation", help="Of power: uniform, water-filling, max-rate and others."),
    click.option(
        "--antenna-limit",
        is_flag=True,
        help="No antenna sends more than its equal share of the power, as a mean over tones.",
    ),
    numbers("--weights", help="Of each user, for wmmse, sum-capacity and subchannel allocation."),
    click.option("--objective", help="Of wmmse and rs-wmmse: sum-rate or max-min."),
    numbers("--groups", kind=int, help="Of each user: a group shares a common stream."),
    click.option("--combiner", help="For the common stream: mmse, mrc or min-max."),
    click.option("--branches", type=int, help="Encoding orders that THP tries."),
    click.option("--bits", type=int, help="Of a codebook's index.  [default: 6]"),
    click.option("--codebook", metavar="FILE", help="Your own: [entry, tx, stream], .npy or .npz."),
    click.option("--block", type=int, help="Symbols in a space-time block.  [default: 30]"),
    click.option(
        "--redundancy",
        type=parse_value,
        metavar="N|auto",
        help="A block is sent as block + N - 1 symbols.",
    ),
    click.option(
        "--taps", type=int, help="The longest channel that its guard holds.  [default: 9]"
    ),
    click.option("--option", multiple=True, metavar="KEY=VALUE", help="Any other of the scheme's."),
)

link_options = together(
    click.option("--frames", type=int, help="Frames to send.  [default: 200]"),
    click.option("--seconds", type=float, help="Of air, in place of --frames."),
    click.option("--frame-version", type=click.IntRange(1, 2), default=2),
    click.option(
        "--modulation",
        type=click.Choice(["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam"]),
        help="In place of rate control's choice.",
    ),
    click.option("--code-rate", type=float, help="Likewise, from 0.08 to 0.93."),
    click.option(
        "--harq/--no-harq", default=None, help="Send more parity for a failed block.  [default: on]"
    ),
    click.option(
        "--prediction/--no-prediction",
        default=None,
        help="Plan from earlier reports too.  [default: on, but not with --csi-error]",
    ),
    click.option("--users-at-once", type=int, help="The most that one frame serves."),
    click.option(
        "--latency-ms",
        type=float,
        help="The least from a report's last sample to a frame that uses it.",
    ),
    click.option("--snapshot", type=int, help="Of a channel file.  [default: 0]"),
    click.option(
        "--replay", is_flag=True, default=None, help="Play a file's snapshots at their time_s."
    ),
    click.option("--clock-ppm", default=0.0, help="Bounds the users' oscillator errors."),
    click.option("--doppler", default=0.0, help="The largest shift, in Hz."),
    click.option("--iq-imbalance", type=float, metavar="DB", help="Receivers' image, as -30."),
    click.option("--phase-noise", type=float, metavar="DBC", help="Users', integrated, as -35."),
    click.option("--dc-offset", type=float, metavar="DB", help="Receivers', against the signal."),
    click.option(
        "--amplifier-backoff",
        type=float,
        metavar="DB",
        help="Of each transmit antenna's mean power, from saturation.",
    ),
    numbers("--delay", kind=int, default=["0"], help="In samples, of every user or of each."),
    click.option(
        "--frequency", type=float, help="The carrier in Hz.  [default: the file's, or 2.4e9]"
    ),
    click.option(
        "--feedback",
        type=click.Choice(["full", "compressed", "givens"]),
        default="full",
        help="The reported channel: float32 on every tone, quantised taps, or 802.11ac's angles.",
    ),
    click.option("--grouping", type=int, help="Tones to an angle or index.  [default: 2, or 4]"),
    click.option("--sounding-interval", default=1, help="Frames between reports of the channel."),
    click.option("--report-loss", default=0.0, help="The share of reports that never arrive."),
    click.option("--report-disorder", default=0.0, help="The share that arrive late or twice."),
    click.option("--feedback-delay", default=2, help="In frames."),
    click.option(
        "--cancel",
        type=click.Choice(CANCELLERS),
        help="Known interference, by a modulo, the link's dirty-paper code, or one of fixed rate.  "
        "[default: the scheme's]",
    ),
    click.option("--subband", type=int, help="Tones that share a stream's owner and modulation."),
    click.option(
        "--fair/--no-fair",
        default=None,
        help="Weigh users in subchannel allocation, so that none starves.  [default: with --send]",
    ),
    click.option("--estimator", type=click.Choice(["ls", "mmse"]), default="mmse"),
    click.option("--detector", type=click.Choice(["zf", "mmse", "sic", "ml"]), default="mmse"),
    click.option(
        "--fft-size", type=click.IntRange(32, 2048), help="[default: 256, or 64 in version 1]"
    ),
    click.option("--prefix", type=click.IntRange(2, 1024), help="In samples."),
    click.option("--sample-rate", default=20e6),
    click.option("--payload-symbols", type=click.IntRange(1, 1024), help="In an OFDM frame."),
)


def file_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    return {
        "variable": flags["variable"],
        "axes": flags["axes"],
        "subcarrier_spacing_hz": flags["subcarrier_spacing"],
        "pick_users": flags["pick_users"],
    }


def _first_users(flags: dict[str, Any]) -> slice | None:
    """As many of a file's users as the run can need, so that a large data set is read in part."""
    rx = flags["rx"]
    users = flags["users"] or (len(rx) if rx[1:] else len(flags.get("send", ())))
    most = max(users) if isinstance(users, list) else users
    is_file = flags["channel"].lower() not in PROFILES
    return slice(most * max(rx)) if is_file and min(most, *rx) > 0 else None


def note_reading(source: MeasuredChannel) -> None:
    for text in source.notes:
        note(text)
    if source.spacing_assumed:
        note(
            f"The file states no subcarrier spacing, so {source.subcarrier_spacing_hz / 1e3:g} kHz "
            "is assumed. --subcarrier-spacing gives another."
        )


def channel_from(flags: dict[str, Any]) -> ChannelModel | MeasuredChannel:
    picked = {"pick_users": flags["pick_users"] or _first_users(flags)}
    source = open_channel(flags["channel"], **file_arguments(flags) | picked)
    names = {
        "delay_spread_s": "delay_spread",
        "tx_correlation": "tx_correlation",
        "rx_correlation": "rx_correlation",
    }
    given = {field: flags[flag] for field, flag in names.items() if flags[flag] is not None}
    if isinstance(source, ChannelModel):
        return replace(source, **given)
    if given:
        raise ValueError("--delay-spread and the correlations belong to models, not to a file")
    note_reading(source)
    return source


def design_options(flags: dict[str, Any]) -> dict[str, Any]:
    names = (
        "allocation",
        "objective",
        "combiner",
        "branches",
        "bits",
        "codebook",
        "block",
        "redundancy",
        "taps",
        *LINK_OPTIONS,
        "subband",
    )
    options = {name: flags[name] for name in names}
    options["streams"] = flags["streams"] and one_or_each(flags["streams"])
    options["weights"] = flags["weights"] and one_or_each(flags["weights"])
    options["groups"] = flags["groups"] and list(flags["groups"])
    options["antenna_limit"] = flags["antenna_limit"] or None
    for setting in flags["option"]:
        key, equals, value = setting.partition("=")
        if not equals:
            raise ValueError(f"--option takes KEY=VALUE; got {setting!r}")
        options[key] = parse_value(value)
    return {key: value for key, value in options.items() if value is not None}


def link_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """For run_link(), with LinkConfig's under "config"."""
    arguments = {
        "config": {
            key: flags[key] for key in ("fft_size", "prefix", "sample_rate", "payload_symbols")
        },
        "doppler_hz": flags["doppler"],
        "delay_samples": one_or_each(flags["delay"]),
        "center_frequency_hz": flags["frequency"],
        "replay": flags["replay"],
        "iq_imbalance_db": flags["iq_imbalance"],
        "phase_noise_dbc": flags["phase_noise"],
        "dc_offset_db": flags["dc_offset"],
        "amplifier_backoff_db": flags["amplifier_backoff"],
    }
    same = ("frames", "snapshot", "clock_ppm", "feedback_delay", "estimator", "detector")
    uplink = ("feedback", "grouping", "sounding_interval", "report_loss", "report_disorder")
    arguments |= {key: flags[key] for key in (*same, *uplink)}
    control = ("modulation", "code_rate", "harq", "prediction", "users_at_once", "latency_ms")
    arguments |= {key: flags[key] for key in ("seconds", "frame_version", *control)}
    return {key: value for key, value in arguments.items() if value is not None}
