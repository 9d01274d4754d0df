# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of a link, a comparison, a sweep and a channel."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from .. import checks
from ..checks import Array
from .output import replacing

if TYPE_CHECKING:
    from ..sim.result import LinkResult, UserTrace
    from .channel_summary import ChannelSummary

LABELS = {
    "snr_db": "SNR (dB)",
    "csi_error": "Error variance",
    "tx_antennas": "Transmit antennas",
    "users": "Users",
    "iteration": "Iteration",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "common_rate": "Common rate (bit/s/Hz)",
    "goodput_bps_hz": "Goodput (bit/s/Hz)",
    "first_rate": "First user's rate (bit/s/Hz)",
    "second_rate": "Second user's rate (bit/s/Hz)",
    "bit_error_rate": "Bit error rate",
    "mean_square_error": "Mean square error",
    "feedback_budget": "Bits of channel in a report",
    "outage": "Outage probability",
    "code_rate": "Bits per real sample",
    "gap_db": "Gap to capacity (dB)",
    "iterations": "Iterations",
    "deviation_db": "Mean square deviation (dB)",
    "common_share": "Common stream's share of the power",
    "flops": "Operations",
    "amplitude": "First stream's amplitude",
    "objective": "Mean square error",
    "place": "Place, from the strongest to the weakest",
    "singular_value": "Singular value",
    "coefficient_db": "SINR for unit energy over the noise (dB)",
    "block_error_rate": "Block error rate",
}
LOGARITHMIC = (
    "bit_error_rate",
    "block_error_rate",
    "outage",
    "mean_square_error",
    "flops",
    "singular_value",
)
_INTERVALS = {"sum_rate": "ci95", "goodput_bps_hz": "goodput_ci95"}
_MOST_CURVES = 16
_STYLE = {
    "axes.grid": True,
    "grid.alpha": 0.3,
    "font.size": 9,
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "ps.fonttype": 42,
}


def _plain(text: str) -> str:
    """Keeps Matplotlib from reading a user's text as mathematics, or hiding it from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def _colour(index: int) -> Any:
    return matplotlib.colormaps["tab20"]((2 * index + index // 10) % 20)


def require_format(path: Path) -> None:
    known = FigureCanvasBase.get_supported_filetypes()
    checks.choice("a plot's suffix", path.suffix[1:].lower() or "png", known)


def _save(figure: Figure, path: str | os.PathLike[str], dpi: int = 110) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=dpi, format=temporary.suffix[1:] or "png")


def _constellation(
    axes: Axes, user: int, trace: "UserTrace", sinr_db: float | None, with_common: bool = True
) -> None:
    points = trace.private_symbols
    axes.plot(points.real, points.imag, ".", ms=1.2, color=_colour(user))
    if len(common := trace.common_symbols) and with_common:
        inset = axes.inset_axes((0.68, 0.68, 0.32, 0.32), xticks=[], yticks=[])
        inset.plot(common.real, common.imag, ".", ms=0.7, color="0.2")
        inset.set(xlim=(-2, 2), ylim=(-2, 2))
        inset.text(0.03, 0.03, "common", transform=inset.transAxes, size=7)
    state = "no private stream" if sinr_db is None else f"{sinr_db:.1f} dB\n{trace.modulation}"
    axes.set(title=f"User {user}: {state}", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect=1)
    axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])


def _sinrs(axes: Axes, result: "LinkResult") -> None:
    frame_ms = 1e3 * result.config.frame_samples / result.config.sample_rate
    for user, trace in enumerate(result.traces):
        if trace.history:
            frames, measured, predicted = np.array(trace.history).T
            axes.plot(frames * frame_ms, measured, color=_colour(user), lw=1.2)
            axes.plot(frames * frame_ms, predicted, ":", color=_colour(user), lw=1)
    axes.set(title="SINR: measured, and predicted (dotted)")
    axes.set(xlabel="Air time (ms)", ylabel="SINR (dB)")


def plot_link(result: "LinkResult", path: str | os.PathLike[str]) -> None:
    """Each user's constellation, its channel as it reported it, and its SINR over time."""
    config, users = result.config, len(result.users)
    columns = users if users <= 6 else -(-users // -(-users // 6))
    rows = -(-users // columns)
    side = min(10 / columns, 3.3)
    if not config.is_ofdm:
        places, across = np.arange(config.taps), "Tap"
    else:
        places = np.array(config._grid.row_tones) * config.sample_rate / config.fft_size / 1e6
        across = "Frequency (MHz)"
    with matplotlib.rc_context(_STYLE):
        figure = Figure((10, side * rows + 3.8), layout="constrained")
        top, bottom = figure.subfigures(2, height_ratios=(side * rows + 0.5, 3.3))
        top.suptitle(
            f"{_plain(result.scheme)}, {config.tx_antennas} antennas, {users} users: "
            f"{result.goodput_bps_hz:.2f} bit/s/Hz delivered"
        )
        channel, sinr = bottom.subplots(1, 2)
        for user, trace in enumerate(result.traces):
            axes = top.add_subplot(rows, columns, user + 1)
            _constellation(axes, user, trace, result.users[user]["sinr_db"])
            colour = _colour(user)
            if trace.channel is not None:
                gain = np.mean(np.abs(trace.channel) ** 2, axis=(1, 2))
                gain_db = 10 * np.log10(np.where(gain > 0, gain, np.nan))
                channel.plot(
                    places, gain_db, marker="o" if not config.is_ofdm else "", color=colour
                )
        channel.set(title="Reported channel, mean over antennas", xlabel=across, ylabel="Gain (dB)")
        _sinrs(sinr, result)
        _save(figure, path)


def _bars(axes: Axes, compared: Sequence[Mapping[str, Any]], names: Sequence[str]) -> None:
    """A bar for each scheme, cut into its users' parts, with its 95% interval."""
    for n, each in enumerate(compared):
        parts, total, spread = each["user_goodputs_bps_hz"], each["goodput_bps_hz"], each["ci95"]
        starts = np.cumsum([0, *parts[:-1]])
        axes.barh(n, parts, 0.62, starts, color=_colour(n), edgecolor="white", lw=0.6)
        axes.errorbar(total, n, xerr=spread, color="0.1", capsize=3, lw=1)
        place = (total + (spread or 0), n)
        axes.annotate(f"{total:.2f}", place, (4, 0), textcoords="offset points", va="center")
    most = max(each["goodput_bps_hz"] + (each["ci95"] or 0) for each in compared)
    axes.set_yticks(range(len(names)), [_plain(name) for name in names])
    axes.set(xlabel=LABELS["goodput_bps_hz"], xlim=(0, 1.2 * most or 1), axisbelow=True)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(False, axis="y")


def _curves(axes: Axes, over_time: tuple[Array, Array]) -> None:
    times_s, goodputs = over_time
    for n, curve in enumerate(goodputs.T):
        axes.plot(times_s, curve, color=_colour(n), lw=1.2, marker="." * (len(curve) < 20))
    axes.set(xlabel="Air time (s)", ylabel=LABELS["goodput_bps_hz"])
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)


def plot_comparison(
    compared: Sequence[Mapping[str, Any]],
    over_time: tuple[Array, Array],
    path: str | os.PathLike[str],
) -> None:
    """Each scheme's goodput, over the run and as it went. It is as wide as a journal's page."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((7.16, max(2.6, 0.8 + 0.3 * len(compared))), layout="constrained")
        means, course = figure.subplots(1, 2)
        _bars(means, compared, [each["scheme"] for each in compared])
        _curves(course, over_time)
        _save(figure, path, 200)


def plot_demo(
    comparisons: Mapping[str, "LinkResult"],
    families: Mapping[str, str],
    moving: "LinkResult",
    motion: str,
    path: str | os.PathLike[str],
) -> None:
    """Comparisons side by side under their titles, and a link with moving users below."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((11, 6.4), layout="constrained")
        top, bottom = figure.subfigures(2, hspace=0.06)
        top.suptitle(
            "Four antennas serve four users at once: decoded bits, in a part for each user",
            weight="bold",
        )
        panels = top.subplots(1, len(comparisons), sharey=True)
        for axes, (title, result) in zip(panels, comparisons.items(), strict=True):
            names = [f"{families[each['scheme']]}\n{each['scheme']}" for each in result.compared]
            _bars(axes, result.compared, names)
            axes.set(title=title)
        bottom.suptitle(
            f"{motion}: {moving.scheme} delivers {moving.goodput_bps_hz:.1f} bit/s/Hz",
            weight="bold",
        )
        sinr, *users = bottom.subplots(
            1, 1 + len(moving.users), gridspec_kw={"width_ratios": [2.2] + [1] * len(moving.users)}
        )
        _sinrs(sinr, moving)
        for user, axes in enumerate(users):
            _constellation(axes, user, moving.traces[user], moving.users[user]["sinr_db"], False)
        chosen = (
            f"{each['scheme']} for {each['users']} users in {each['frames']} frames"
            for each in moving.chosen[:3]
        )
        bottom.supxlabel(f"Its commonest choices: {', '.join(chosen)}", size=9)
        _save(figure, path)


def varying(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """The settings that vary, the one with the most values first."""
    names = [
        name
        for name in (
            "snr_db",
            "csi_error",
            "users",
            "tx_antennas",
            "feedback_budget",
        )
        if name in points[0]
    ]
    counts = {name: len({point[name] for point in points}) for name in names}
    if "csi_error" in counts:  # an error that follows the SNR is no axis of its own
        pairs = len({(point["snr_db"], point["csi_error"]) for point in points})
        counts["csi_error"] = pairs // counts["snr_db"]
    return sorted((n for n in names if counts[n] > 1), key=lambda n: -counts[n]) or names[:1]


def plot_points(
    points: Sequence[Mapping[str, Any]],
    path: str | os.PathLike[str],
    values: Sequence[str] = ("sum_rate",),
    title: str = "",
    axis: str | None = None,
) -> None:
    """A panel for each of `values`, with a curve for each scheme and its 95% interval."""
    x, *others = [axis] if axis else varying(points)
    curves = defaultdict(list)
    for point in sorted(points, key=lambda point: point[x]):
        settings = [f"{LABELS[name].lower()} {point[name]:.3g}" for name in others]
        curves[", ".join([point["scheme"], *settings])].append(point)
    with matplotlib.rc_context(_STYLE):
        figure = Figure((4.5 + 3 * len(values), 4.6), layout="constrained")
        figure.suptitle(_plain(title))
        for axes, y in zip(figure.subplots(1, len(values), squeeze=False)[0], values, strict=True):
            for index, (label, curve) in enumerate(curves.items()):
                xs, ys, spread = (
                    np.array([point.get(key, 0) for point in curve], float)
                    for key in (x, y, _INTERVALS.get(y, ""))
                )
                marker = "osD^v"[index % 5] if len(xs) < 25 else ""
                axes.plot(xs, ys, marker=marker, ms=4, color=_colour(index), label=_plain(label))
                axes.fill_between(
                    xs, ys - spread, ys + spread, color=_colour(index), alpha=0.15, lw=0
                )
                if any("published" in point for point in curve):
                    published = np.array([point.get("published") for point in curve], float)
                    axes.plot(xs, published, "x", ms=8, color=_colour(index))
            axes.set(xlabel=LABELS[x], ylabel=LABELS[y])
            if y in LOGARITHMIC:
                axes.set_yscale("log", nonpositive="mask")
            if x == "feedback_budget":
                axes.set_xscale("log")
                axes.set_xticks(xs, [f"{each:g}" for each in xs])
                axes.minorticks_off()
            errors = [point[x] for point in points if x == "csi_error" and point[x] > 0]
            if errors and max(errors) > 30 * min(errors):
                axes.set_xscale("symlog", linthresh=min(errors), linscale=0.5)
                axes.set_xlim(0.9 * min(point[x] for point in points), 1.1 * max(errors))
        figure.axes[0].legend(fontsize=8)
        _save(figure, path)


def plot_channel(summary: "ChannelSummary", path: str | os.PathLike[str], title: str) -> None:
    """A channel file's gain over frequency and between antennas, and its singular values."""
    channel = summary.channel
    index = channel.subcarrier_index
    megahertz = (index - index[[0, -1]].mean()) * channel.subcarrier_spacing_hz / 1e6
    shares = np.linspace(0, 1, 101)
    values = np.quantile(summary.singular_values[:, :_MOST_CURVES], shares, axis=0)
    with matplotlib.rc_context(_STYLE):
        figure = Figure((12, 4), layout="constrained")
        figure.suptitle(_plain(title))
        tones, antennas, spread = figure.subplots(1, 3)
        for rx, gain_db in enumerate(summary.tone_gain_db.T[:_MOST_CURVES]):
            marker = "o" if len(index) < 25 else ""
            tones.plot(megahertz, gain_db, marker=marker, color=_colour(rx), label=f"rx {rx}")
        tones.set(title="Mean over snapshots and tx", xlabel="Frequency (MHz)", ylabel="Gain (dB)")
        tones.legend(fontsize=7, ncols=2)
        image = antennas.imshow(summary.antenna_gain_db, aspect="auto", interpolation="nearest")
        figure.colorbar(image, label="Gain (dB)")
        antennas.set(title="Mean over snapshots and tones", xlabel="tx", ylabel="rx")
        antennas.grid(False)
        antennas.locator_params(integer=True, min_n_ticks=1)
        spread.plot(20 * np.log10(np.maximum(values, 1e-6)), shares, color="0.2", lw=1)
        spread.set(title="Singular values", xlabel="Gain (dB)", ylabel="Share of matrices below")
        _save(figure, path)
