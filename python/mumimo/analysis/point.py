# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a sweep: its tasks, and the figures that their results add up to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..channels import ChannelModel, MeasuredChannel, pulses
from ..channels.models import complex_normal, path_gains
from ..checks import Array
from ..precoding import design, rates, registry
from ..precoding.downlink import TooFewAntennas, checked_groups, membership
from ..precoding.space_time_schemes import SPACE_TIME
from .block_rates import block_sum_rate, tap_count

LINK_OPTIONS = ("cancel", "fair")
"""Options that the link takes and design() does not."""
RATING_OPTIONS = ("power_loss", "joint", "precancelled")
"""Options that only rates() takes."""
_MOST_TASKS = 8
_BATCH_ENTRIES = 1 << 19


@dataclass(frozen=True, eq=False)
class Point:
    label: str
    scheme: str
    options: Mapping[str, Any]
    snr_db: float
    csi_error: float
    tx_antennas: int
    rx_antennas: tuple[int, ...]
    path_loss_db: tuple[float, ...]
    channel: ChannelModel | MeasuredChannel
    tones: int
    sample_rate: float
    realisations: int
    errors: int
    seed: int
    link_runs: int
    link: Mapping[str, Any]
    """Further arguments of run_link(), and of LinkConfig under "config"."""
    shipped: registry.Scheme | None = None
    """A user's scheme, for workers that do not know it."""

    @property
    def batch(self) -> int:
        """Channels designed at once. It depends on the sizes alone, and so do the random draws."""
        size = self.tones * max(sum(self.rx_antennas), self.tx_antennas) ** 2
        return int(np.clip(_BATCH_ENTRIES // (64 * size), 1, 50))

    def tasks(self) -> list["Task"]:
        batches = -(-self.realisations // self.batch)
        count = min(batches, _MOST_TASKS)
        shares = [Task(self, n, range(n, batches, count)) for n in range(count)]
        return shares + [Task(self, count + run, run) for run in range(self.link_runs)]

    def settings(self) -> dict[str, Any]:
        return {
            "scheme": self.label,
            "snr_db": self.snr_db,
            "csi_error": self.csi_error,
            "tx_antennas": self.tx_antennas,
            "users": len(self.rx_antennas),
            "rx_antennas": sum(self.rx_antennas),
        } | (
            {"feedback_budget": self.link["feedback_bits"]} if "feedback_bits" in self.link else {}
        )

    def figures(self, results: list[Any]) -> dict[str, Any]:
        """From the results of tasks(), in their order."""
        split = len(results) - self.link_runs
        figures = self.settings() | _rate_figures(results[:split], self.options.get("groups"))
        if self.link_runs:
            goodput, failed, blocks, report_bits = np.array(results[split:]).T
            figures |= {
                "goodput_bps_hz": float(goodput.mean()),
                "goodput_ci95": _half_interval(goodput.var(), len(goodput)),
                "block_error_rate": float(failed.sum() / max(blocks.sum(), 1)),
                "report_bits": float(report_bits.mean()),
            }
        return figures


@dataclass(frozen=True, eq=False)
class Task:
    point: Point
    place: int
    work: range | int
    """Batches of channels to rate, or the number of one run of the link."""


def _half_interval(variance: float, count: float) -> float:
    if count < 2:
        return 0.0
    return float(special.stdtrit(count - 1, 0.975) * np.sqrt(max(variance, 0) / (count - 1)))


def _rate_figures(results: list[Any], groups: Any) -> dict[str, Any]:
    if isinstance(results[0], str):
        return dict.fromkeys(("sum_rate", "ci95", "common_rate")) | {"skipped": results[0]}
    moments = np.sum(results, axis=0)
    count, mean = moments[0, 0], moments[0] / moments[0, 0]
    # The common stream is coded across channel states, so the minimum comes last: Flores (3-21).
    users = len(mean) - 2
    members = membership(checked_groups(groups, users), users)
    worst = 2 + np.where(members, mean[2:, None], np.inf).argmin(axis=0)
    total = mean[1] + mean[worst].sum()
    variance = moments[np.ix_([1, *worst], [1, *worst])].sum() / count - total**2
    return {
        "sum_rate": float(total),
        "ci95": _half_interval(variance, count),
        "common_rate": float(mean[worst].sum()),
    }


def _estimates(point: Point, batches: range) -> Iterator[tuple[np.random.Generator, Array]]:
    """Every scheme, SNR and error variance meets the same channels, so their differences are
    more precise than their intervals."""
    gains = path_gains(point.path_loss_db, point.rx_antennas)[:, None]
    band = 7 / 8 * ((np.arange(point.tones) + 0.5) / point.tones - 0.5)
    cycles = pulses.CYCLES if point.scheme in SPACE_TIME else band
    for batch in batches:
        rng = np.random.default_rng([point.seed, batch])
        first = batch * point.batch
        count = min(point.batch, point.realisations - first)
        sizes = (point.rx_antennas, point.tx_antennas)
        if isinstance(point.channel, ChannelModel):
            H = point.channel.responses(rng, count, *sizes, cycles * point.sample_rate)
        elif point.scheme in SPACE_TIME:
            snapshots = range(first, first + count)
            fits = [point.channel.multipath(*sizes, point.sample_rate, n) for n in snapshots]
            H = np.array([fit.response(cycles * fit.sample_rate) for fit in fits])
        else:
            H = point.channel.H[first : first + count]
        yield rng, H * gains


def _mean_rates(point: Point, H: Array, rng: np.random.Generator) -> Array:
    """[channel, 1 + user]: the private sum rate, then each user's common rate."""
    options = {key: value for key, value in point.options.items() if key not in LINK_OPTIONS}
    power = 10 ** (point.snr_db / 10)
    errors = point.errors if point.csi_error else 1
    values = np.zeros((len(H), 1 + len(point.rx_antennas)))
    if point.scheme in SPACE_TIME:
        for n, taps in enumerate(pulses.symbol_spaced(H, tap_count(point.scheme, options))):
            values[n, 0] = block_sum_rate(
                point.scheme, options, taps, power, point.csi_error, errors, rng
            )
        return values
    rating = {key: options.pop(key) for key in RATING_OPTIONS if key in options}
    made = design(point.scheme, H, power, 1, point.rx_antennas, point.csi_error, **options)
    stride = max(_BATCH_ENTRIES // H.size, 1)
    for done in range(0, errors, stride):
        error = complex_normal(rng, min(stride, errors - done), *H.shape)
        each = rates(made, H + np.sqrt(point.csi_error) * error, **rating)
        values[:, 0] += each.private_rate.sum(axis=(0, -1)) / errors
        values[:, 1:] += each.user_common_rate.sum(axis=0) / errors
    return values


def _rate_moments(point: Point, batches: range) -> Array:
    """The sum of v v^T over channels, for v = (1, private sum rate, each user's common rate)."""
    moments = np.zeros((2 + len(point.rx_antennas),) * 2)
    for rng, H in _estimates(point, batches):
        values = np.insert(_mean_rates(point, H, rng), 0, 1, axis=1)
        moments += (values[:, :, None] * values[:, None, :]).sum(axis=0)
    return moments


def _link_figures(point: Point, run: int) -> tuple[float, float, int, float]:
    from .. import _native
    from ..sim.loopback import run_link

    arguments = dict(point.link)
    settings = {"sample_rate": point.sample_rate, **arguments.pop("config", {})}
    config = _native.LinkConfig(
        point.tx_antennas,
        point.rx_antennas,
        **{"version": arguments.get("frame_version", 2)} | settings,
    )
    if isinstance(point.channel, MeasuredChannel) and not arguments.get("replay"):
        arguments.setdefault("snapshot", run % len(point.channel.H))
    result = run_link(
        point.scheme,
        config,
        point.channel,
        point.snr_db,
        seed=point.seed + run,
        options={key: value for key, value in point.options.items() if key not in RATING_OPTIONS},
        csi_error=point.csi_error,
        path_loss_db=point.path_loss_db,
        **arguments,
    )
    failed = sum(user["blocks"] * user["block_error_rate"] for user in result.users)
    blocks = sum(user["blocks"] for user in result.users)
    return (
        result.goodput_bps_hz,
        failed,
        blocks,
        result.feedback_bits / result.frames / config.users,
    )


def run_task(task: Task) -> Any:
    point = task.point
    if point.shipped:
        registry.install(point.scheme, point.shipped)
    if isinstance(task.work, int):
        return _link_figures(point, task.work)
    try:
        return _rate_moments(point, task.work)
    except TooFewAntennas as error:
        return str(error)
