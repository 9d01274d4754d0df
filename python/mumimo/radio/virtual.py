# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP's Python side: it loads the UHD module, and writes a device's arguments."""

import ctypes
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .. import _native, checks
from ..blocks.mimo_channel import mimo_channel
from ..channels import ChannelSource
from .devices import join_args, parse_args

VIRTUAL_TYPE = "mumimo"
MODELS = ("b210", "x310", "n310")
FAULTS = (
    "overflow",
    "underflow",
    "late_burst",
    "lost_packet",
    "phase_jump",
    "dead_antenna",
    "late_start",
    "no_reference",
    "no_pps",
)
_NUMBERS = ("master_clock_rate", "num_send_frames", "num_recv_frames")


def model_args(args: str) -> dict[str, str]:
    """Those of a radio's arguments that its model takes. Addresses only count the boards, so that
    UHD never sees one."""
    given = parse_args(args)
    if "model" not in given:
        return {}
    checks.choice("model", given["model"], MODELS)
    for key in set(_NUMBERS) & set(given):
        if not re.fullmatch(r"\d+(\.\d*)?(e\d)?", given[key], re.ASCII):
            raise ValueError(f"{key} must be a number; got {given[key]!r}")
    boards = sum(bool(re.fullmatch(r"addr\d+", key)) for key in given)
    taken = ("model", "clock_source", "time_source", *_NUMBERS)
    return {key: given[key] for key in taken if key in given} | {"boards": str(max(boards, 1))}


def _load_module() -> ctypes.CDLL:
    """It registers itself with UHD."""
    path = Path(_native.__file__).with_name("_virtual_usrp.so")
    try:
        return ctypes.PyDLL(str(path))
    except OSError as error:
        cause = f"does not load: {error}" if path.exists() else "was not built"
        raise RuntimeError(
            f"the virtual USRP {cause}. Install UHD's headers, and build gr-mumimo again."
        ) from error


class HostSeat:
    """Has the air of an open virtual USRP wait for the Controller, as it does for the streams. The
    host also simulates all radios and the channel, and so plans far later than in a lab."""

    def __init__(self, args: str, frame_s: float) -> None:
        self._module, self._frame_s = _load_module(), frame_s
        self._module.mumimo_take_seat.restype = ctypes.c_void_p
        path = os.fsencode(parse_args(args)["air"])
        self._seat = ctypes.c_void_p(self._module.mumimo_take_seat(path))
        if not self._seat:
            raise RuntimeError("the virtual air has too many devices")

    @contextmanager
    def working(self) -> Iterator[None]:
        """Half a frame may pass meanwhile, and then one until the next reports are due."""
        self._hold(0.5, 3)
        try:
            yield
        finally:
            self._hold(1.1, 0.03)

    def _hold(self, frames: float, host_s: float) -> None:
        self._module.mumimo_hold_air(
            self._seat, *map(ctypes.c_double, (frames * self._frame_s, host_s))
        )

    def leave(self) -> None:
        self._module.mumimo_leave_seat(self._seat)


def _checked_faults(faults: Sequence[str]) -> str:
    for fault in faults:
        match = re.fullmatch(r"(\w+)@\d{1,9}(\.\d{1,9})?", str(fault), re.ASCII)
        if not match:
            raise ValueError(f'faults must be like "overflow@0.5", in seconds; got {fault!r}')
        checks.choice("each of faults", match[1], FAULTS)
    return ";".join(faults)


def virtual_usrp(
    config: _native.LinkConfig,
    user: int | None = None,
    air: str = "default",
    channel: ChannelSource = "tdl-a",
    snr_db: float = 25,
    *,
    seed: int = 0,
    snapshot: int = 0,
    doppler_hz: float = 0,
    clock_ppm: float = 2,
    path_loss_db: float | Sequence[float] = 0,
    dc_offset: float = 0.001,
    backoff_db: float = 12,
    speed: float = 1,
    wait: bool = True,
    faults: Sequence[str] = (),
    replay: bool = False,
    model: str | None = None,
    iq_imbalance_db: float | None = None,
    phase_noise_dbc: float | None = None,
    dc_offset_db: float | None = None,
    amplifier_backoff_db: float | None = None,
) -> str:
    """The device arguments of a virtual USRP, for a stock USRP Sink or Source.

    Args:
        config: the link's antennas and sample rate.
        user: whose receiver this is; None for the transmitter.
        air: devices of this computer's user hear each other if they give the same name.
        channel, seed, snapshot, doppler_hz, path_loss_db, replay: as for mimo_channel.
        snr_db: with both gains at 30 dB, and the transmitter at `backoff_db`.
        clock_ppm: bounds the transmitter's oscillator error, and each user's difference from it.
        dc_offset: the LO's leakage at either end, as a share of full scale.
        speed: the air's seconds for each real one, up to 1.
        wait: the air's clock waits for a stream that falls behind.
        faults: such as "overflow@0.5", in seconds from a stream's start.
        model: b210, x310 or n310, for that radio's limits.
        iq_imbalance_db, phase_noise_dbc, dc_offset_db, amplifier_backoff_db: as for mimo_channel.
            The last two hold with the transmitter's gain at 30 dB, and at `backoff_db`.
    """
    if not re.fullmatch(r"[\w.-]{1,64}", air, re.ASCII):
        raise ValueError(f"air must be up to 64 letters, digits and dashes; got {air!r}")
    clock_ppm = checks.number("clock_ppm", clock_ppm, 0, 50)
    link = mimo_channel(
        config,
        channel,
        snr_db,
        seed,
        doppler_hz,
        clock_ppm,
        path_loss_db,
        snapshot=snapshot,
        center_frequency_hz=1,  # the device works out its carrier offset from its own tuning
        replay=replay,
        iq_imbalance_db=iq_imbalance_db,
        phase_noise_dbc=phase_noise_dbc,
        dc_offset_db=dc_offset_db,
        amplifier_backoff_db=amplifier_backoff_db,
    )
    level = 10 ** (-checks.number("backoff_db", backoff_db, -20, 100) / 10)
    paths, folder = link.multipath, tempfile.gettempdir()
    if paths.sample_rate != config.sample_rate:
        raise ValueError(
            f"the channel file is only {paths.sample_rate:g} Hz wide: lower sample_rate"
        )
    base_ppm = clock_ppm * np.random.default_rng([seed, 5]).uniform(-1, 1)
    args = {
        "type": VIRTUAL_TYPE,
        "air": Path(
            "/tmp" if set(",=") & set(folder) else folder, f"mumimo-air-{os.getuid()}-{air}"
        ),
        "serial": "tx" if user is None else f"user{user}",
        "speed": checks.number("speed", speed, 1e-4, 1),
        "wait": int(checks.flag("wait", wait)),
        "dc_offset": checks.number("dc_offset", dc_offset, 0, 1),
        "faults": _checked_faults(faults) or "none",
        "clock_ppm": base_ppm,
        "saturation": link._saturation * level,
    }
    if model is not None:
        args["model"] = checks.choice("model", model, MODELS)
    if user is not None:
        antennas, first = config.antennas_of(user), sum(config.rx_antennas[:user])
        args |= {
            "clock_ppm": base_ppm + link.clock_ppm[user],
            "noise": link.noise * level,
            **link._mixers[user],
            "dc": link._mixers[user]["dc"] * level,
            "tx_antennas": config.tx_antennas,
            "rx_antennas": antennas,
            "taps": paths.taps[:, first : first + antennas].astype("<c8").tobytes().hex(),
        }
        for key, values in zip(("dopplers", "times"), paths.in_samples(), strict=True):
            args |= {key: values.astype("<f8").tobytes().hex()} if len(values) else {}
    _load_module()
    return join_args(args)
