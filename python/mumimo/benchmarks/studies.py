# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables that explain the speed. They have no baseline, so compare only within one of them."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from .._native import LinkConfig
from ..blocks.mimo_channel import mimo_channel
from ..blocks.transmitter import transmitter
from ..control.configs import link_for
from ..control.planner import Planner
from ..precoding import schemes
from ..precoding.space_time_schemes import SPACE_TIME
from ..sim.loopback import run_link
from .case import CASES, confirm, cpu_seconds
from .planning import closed_loop, observe
from .stages import aligned

Row = dict[str, Any]

_SENDING = ("transmitter",)
_RECEIVING = ("receiver", "guard_deframer", "block_combiner", "frame_decoder")
_FAMILIES = ("mmse", "mmse-dthp", "rs-mmse-dthp", "dpc", "czf-sesam", "codebook-wl", "jpbd")


def _thread_seconds() -> dict[str, float]:
    """By the blocks' names, of which Linux keeps 15 letters."""
    found: dict[str, float] = {}
    for task in Path("/proc/self/task").iterdir():
        name = (task / "comm").read_text()
        found[name] = found.get(name, 0) + int((task / "schedstat").read_text().split()[0]) / 1e9
    return found


def _link_speed(scheme: str, config: LinkConfig, frames: int) -> Row:
    """MS/s for each CPU-second in a closed loop: of the base station with a plan for each frame,
    of its blocks without the Controller, and of one user's."""
    marks: list[dict[str, float]] = []

    def mark(frame: int, _: int) -> None:
        if frame in (5, frames + 5):
            # This is called on the Controller's own thread, which also queues the packets.
            marks.append(_thread_seconds() | {"controller's loop": time.thread_time()})

    result = run_link(scheme, config, snr_db=22, frames=frames + 6, clock_ppm=5, progress=mark)
    confirm(result.goodput_bps_hz > 0, f"{scheme} delivered nothing")
    spent = {name: seconds - marks[0].get(name, 0) for name, seconds in marks[1].items()}
    sending = sum(s for name, s in spent.items() if name.startswith(_SENDING))
    receiving = sum(s for name, s in spent.items() if name.startswith(_RECEIVING))
    planning = sum(s for name, s in spent.items() if name.startswith("controller"))
    samples = frames * result.config.frame_samples / 1e6
    return {
        "goodput_bps_hz": result.goodput_bps_hz,
        "base_station_msps": samples / (sending + planning),
        "controller_ms": 1e3 * planning / frames,
        "transmitter_msps": samples / sending,
        "receiver_msps": samples * config.users / receiving,
    }


def families(quick: bool) -> Iterator[Row]:
    """The highest real-time sample rate on one core for each end: 4 antennas, 22 dB."""
    for scheme in _FAMILIES:
        rx = (1, 1) if scheme in SPACE_TIME else (2,) if "codebook" in scheme else (2, 2)
        yield {"scheme": scheme, "rx": str(rx)} | _link_speed(
            scheme, LinkConfig(4, rx, version=2), 10 if quick else 100
        )


def scaling(quick: bool) -> Iterator[Row]:
    """How mmse's cost grows with antennas, users, tones and the run's length."""
    frames = 5 if quick else 100
    sizes = [
        (2, 2, 256),
        (4, 2, 256),
        (8, 2, 256),
        (16, 2, 256),
        (8, 4, 256),
        (8, 8, 256),
        (16, 16, 256),
        (64, 16, 256),
        (4, 2, 64),
        (4, 2, 1024),
    ]
    for tx, users, tones, count in [*((*size, frames) for size in sizes), (4, 2, 256, 10 * frames)]:
        row = {"tx": tx, "users": users, "tones": tones, "frames": count}
        yield row | _link_speed("mmse", LinkConfig(tx, (1,) * users, tones, version=2), count)


def limits(quick: bool) -> Iterator[Row]:
    """Kernels beside what this core can do: bare multiply-adds, and a copy in its caches."""

    def rate(work: Callable[[], object], amount: float, calls: int) -> float:
        runs = (
            cpu_seconds(lambda: [work() for _ in range(calls)]) for _ in range(2 if quick else 9)
        )
        return amount * calls / min(runs)

    x = aligned(np.ones((4, 2080)))
    out = aligned(x)
    products = rate(lambda: _native.multiply_add(1 << 20, 1), _native.multiply_add(1 << 20, 1), 10)
    copied = rate(lambda: np.copyto(out, x), 2 * x.nbytes, 5000)
    flat, tones = (_native.Weights(np.ones((n, 4, 4))) for n in (1, 52))
    taps = mimo_channel(LinkConfig(4, (4,))).multipath.taps.shape[-1]
    # In an iteration, each of the 79 edges' beliefs and messages is read and written once.
    bytes_per_bit = 6 * 79 * 384 * 4 / 8448
    for name, done, limit in [
        (
            "precoder, one matrix",
            rate(lambda: _native.precode(flat, x, out), 16 * x.size, 3000),
            products,
        ),
        (
            "precoder, 52 tones",
            rate(lambda: _native.precode(tones, x, out), 16 * x.size, 3000),
            products,
        ),
        ("channel, whole block", 3 * taps * CASES["channel"]().ours(), products),
        ("ldpc", bytes_per_bit * CASES["ldpc"]().ours(), copied),
    ]:
        unit = "G multiply-adds/s" if limit == products else "GB/s"
        yield {
            "kernel": name,
            "unit": unit,
            "ours": done / 1e9,
            "limit": limit / 1e9,
            "share": done / limit,
        }


@cache
def _reports(scheme: str, antennas: int, tones: int) -> list[bytes]:
    """Of a few idle frames."""
    users = antennas // 2 if scheme in SPACE_TIME else antennas
    config, options = link_for(
        scheme, LinkConfig(antennas, (1,) * users, tones, version=2), {}, 20e6
    )
    return closed_loop(config, transmitter(config, scheme, options, frames=4))[0]


def _latency(scheme: str, antennas: int, tones: int, budget_s: float) -> Row:
    reports = _reports(scheme if scheme in SPACE_TIME else "mf", antennas, tones)
    users = 1 + max(_native.Report(data).user for data in reports)
    config, options = link_for(
        scheme, LinkConfig(antennas, (1,) * users, tones, version=2), {}, 20e6
    )
    planner = Planner(config, scheme, options, 2)
    times: list[float] = []

    for data in reports:
        observe(planner, data)
    planner.plan(5, None, False)  # the first fills caches
    while sum(times) < budget_s:
        start = time.perf_counter()
        observe(planner, reports[len(times) % len(reports)])
        planner.plan(5, None, False)
        times.append(time.perf_counter() - start)
    confirm(any(user.modulation for user in planner.statistics), f"{scheme} served no user")
    median, worst = np.percentile(times, [50, 99]) * 1e3
    return {"median_ms": float(median), "p99_ms": float(worst), "plans": len(times)}


def latency(quick: bool) -> Iterator[Row]:
    """From a report's bytes to a new plan, with one antenna to each user."""
    for scheme in schemes():
        for antennas in (4,) if quick else (4, 16):
            for tones in (256,) if quick or scheme in SPACE_TIME else (256, 1024):
                row = {"scheme": scheme, "antennas": antennas, "tones": tones}
                yield row | _latency(scheme, antennas, tones, 0.01 if quick else 0.3)


STUDIES = {study.__name__: study for study in (families, scaling, limits, latency)}
