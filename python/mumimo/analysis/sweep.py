# SPDX-License-Identifier: GPL-3.0-or-later
"""Ergodic rates, and the link's goodput, over a grid of settings."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, checks
from ..channels import ChannelModel, ChannelSource, MeasuredChannel, open_channel
from ..control.labels import parse_scheme
from ..precoding import registry
from ..precoding.space_time_schemes import SPACE_TIME
from .journal import Journal
from .output import write_csv
from .point import Point, run_task
from .workers import job_count, run_tasks

FORMAT_VERSION = 1
MAX_POINTS = 100_000
_MAX_ANTENNAS = 256
_MAX_CHANNEL_ENTRIES = 1 << 20


def _axis(name: str, values: Any) -> list[Any]:
    values = [values] if isinstance(values, str) or not hasattr(values, "__len__") else values
    if not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(f"{name} needs from 1 to {MAX_POINTS} values; got {len(values)}")
    return list(dict.fromkeys(values))


def _arrays(
    source: ChannelModel | MeasuredChannel, tx_antennas: Any, users: Any, rx_antennas: Any
) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each pair of transmit antennas and users' antennas."""
    rows, columns = source.H.shape[-2:] if isinstance(source, MeasuredChannel) else (None, 4)
    if users is None and np.ndim(rx_antennas):
        users = len(rx_antennas)
    elif users is None:
        users = max(rows // checks.whole("rx_antennas", rx_antennas, 1, 64), 1) if rows else 2
    for tx in _axis("tx_antennas", columns if tx_antennas is None else tx_antennas):
        for count in _axis("users", users):
            each = checks.per_user("rx_antennas", rx_antennas, checks.whole("users", count, 1, 256))
            rx = tuple(checks.whole("rx_antennas", antennas, 1, 64) for antennas in each)
            checks.whole("the sum of rx_antennas", sum(rx), 1, _MAX_ANTENNAS)
            yield checks.whole("tx_antennas", tx, 1, _MAX_ANTENNAS), rx


def _key(point: Point) -> str:
    """Changes with anything that changes the point's figures."""
    fields = {k: v for k, v in vars(point).items() if k not in ("channel", "shipped")}
    digest = hashlib.sha256(repr((__version__, fields)).encode())
    if isinstance(point.channel, MeasuredChannel):
        digest.update(np.ascontiguousarray(point.channel.H).data)
        digest.update((point.channel.subcarrier_index * point.channel.subcarrier_spacing_hz).data)
        if point.channel.time_s is not None:
            digest.update(point.channel.time_s.tobytes())
    else:
        digest.update(repr(point.channel).encode())
    return digest.hexdigest()


def _run(
    points: list[Point],
    out: Path | None,
    jobs: int,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[dict[str, Any]]:
    journal = Journal(out.with_name(f"{out.name}.resume")) if out else None
    keys = {point: _key(point) if journal else "" for point in points}
    known = journal.finished if journal else {}
    done = {point: known[keys[point]] for point in points if keys[point] in known}

    def save() -> list[dict[str, Any]]:
        rows = [done[point] for point in points if point in done]
        if out and rows:
            write_csv(out, [row | {"format_version": FORMAT_VERSION} for row in rows])
        return rows

    tasks = (task for point in points if point not in done for task in point.tasks())
    parts: dict[Point, dict[int, Any]] = {}
    saved_s = 0.0
    progress(len(done), len(points))
    try:
        for task, result in run_tasks(run_task, tasks, jobs, scheduler):
            point = task.point
            parts.setdefault(point, {})[task.place] = result
            if len(parts[point]) < len(point.tasks()):
                continue
            done[point] = point.figures([result for _, result in sorted(parts.pop(point).items())])
            if journal:
                journal.add(keys[point], done[point])
            if time.monotonic() > saved_s + 1:
                save()
                saved_s = time.monotonic()
            progress(len(done), len(points))
    finally:
        rows = save()
        if journal and (len(rows) == len(points) or not (rows or known)):
            journal.remove()
    return rows


def sweep(
    schemes: str | Sequence[str],
    snr_db: float | Sequence[float] = (0, 5, 10, 15, 20, 25, 30),
    *,
    csi_error: float | Sequence[float] = 0,
    error_exponent: float = 0,
    tx_antennas: int | Sequence[int] | None = None,
    users: int | Sequence[int] | None = None,
    rx_antennas: int | Sequence[int] = 1,
    channel: ChannelSource = "rayleigh",
    path_loss_db: float | Sequence[float] = 0,
    tones: int | None = None,
    sample_rate: float = 20e6,
    realisations: int = 500,
    errors: int = 20,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    link: bool | Mapping[str, Any] = False,
    link_runs: int = 4,
    feedback_bits: int | Sequence[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[dict[str, Any]]:
    """Rates every combination of schemes, snr_db, csi_error, tx_antennas and users.

    The scheme sees a drawn channel, and is rated on that channel plus error. One seed gives the
    same figures wherever the work runs.

    Args:
        schemes: names, each with its own options if wanted: "rs-zf:combiner=mrc".
        error_exponent: the error variance is csi_error * SNR^-error_exponent.
        tx_antennas, users: 4 and 2 by default; from a file, all that it has.
        rx_antennas: of every user, or a list of each one's.
        channel: a model, or a file, whose snapshots and tones are then the realisations.
        tones: of a model; 16 by default, or 1 for a flat one.
        sample_rate: tones span 7/8 of it, and space-time symbols come at half of it.
        errors: error draws for each realisation.
        options: further arguments of design(), for all schemes.
        link: also runs the flowgraph `link_runs` times at each point. A mapping gives further
            arguments of run_link(), with those of LinkConfig under "config".
        feedback_bits: one more axis, for the link's compressed or givens feedback.
        out: a CSV file. Run again after an interruption, the sweep keeps its finished points.
        jobs: processes; one for each core by default.
        scheduler: the address of a Dask scheduler to use instead.
        progress: called with the points finished, and all of them.

    Returns:
        One dict for each point. Where a scheme has too few antennas, its sum_rate is None.
    """
    source = open_channel(channel)
    axes = [
        _axis("schemes", schemes),
        list(_arrays(source, tx_antennas, users, rx_antennas)),
        [checks.number("csi_error", each, 0, 1e6) for each in _axis("csi_error", csi_error)],
        [checks.number("snr_db", each, -100, 200) for each in _axis("snr_db", snr_db)],
        _axis("feedback_bits", feedback_bits),
    ]
    if feedback_bits is not None and link is False:
        raise ValueError("feedback_bits needs link: rate formulas have no reports")
    checks.whole("the number of points", int(np.prod([len(a) for a in axes])), 1, MAX_POINTS)
    exponent = checks.number("error_exponent", error_exponent, 0, 2)
    if isinstance(source, MeasuredChannel):
        realisations, tones = source.H.shape[:2]
    elif tones is None:
        tones = 16 if source.delays_s.any() else 1
    tones = checks.whole("tones", tones, 1, 1 << 16)
    for tx, rx in axes[1]:
        entries = tones * max(tx, sum(rx)) ** 2
        checks.whole("tones times antennas squared", entries, 1, _MAX_CHANNEL_ENTRIES)
    channels = {
        (tx, rx): source.part(rx, tx) if isinstance(source, MeasuredChannel) else source
        for tx, rx in axes[1]
    }

    points = []
    for label, (tx, rx), error, snr, budget in product(*axes):
        name, own = parse_scheme(label)
        entry = None if name in SPACE_TIME else registry.find(name)
        if not entry and max(rx) > 1:
            raise ValueError(f"{name} serves users of one antenna; rx_antennas is {rx}")
        losses = checks.per_user("path_loss_db", path_loss_db, len(rx))
        points.append(
            Point(
                label,
                name,
                {**(options or {}), **own},
                snr,
                error * 10 ** (-exponent * snr / 10),
                tx,
                rx,
                tuple(checks.number("path_loss_db", each, -100, 400) for each in losses),
                channels[tx, rx],
                tones,
                checks.number("sample_rate", sample_rate, 1, 1e11),
                checks.whole("realisations", realisations, 1, 10**8),
                checks.whole("errors", errors, 1, 10**5),
                checks.whole("seed", seed, 0, 2**62),
                0 if link is False else checks.whole("link_runs", link_runs, 1, 10**4),
                dict(link if isinstance(link, Mapping) else {})
                | ({} if budget is None else {"feedback_bits": budget}),
                entry if scheduler and entry and not entry.built_in else None,
            )
        )
    jobs = job_count(jobs)
    rows = _run(points, Path(out) if out else None, jobs, scheduler, progress or (lambda *_: None))
    if link is False and all(row["sum_rate"] is None for row in rows):
        raise ValueError(rows[0]["skipped"])
    return rows
