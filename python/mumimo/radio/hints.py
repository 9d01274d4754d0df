# SPDX-License-Identifier: GPL-3.0-or-later
"""From a testbed's figures to what its user should try."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..checks import Array

_CLIPPED_SHARE = 1e-4
_QUIET_DBFS = -55
_SETTLED_FRAMES = 50
_DEAD_DB = 12
_BREAKS = ("underflows", "late_bursts", "stalls")
_NO_REPORTS = "No reports arrive: start the receivers, and check reports.address."

Figures = Mapping[str, Any]


def _dead(snr_db: Array) -> list[int]:
    """Antennas whose best path is under the noise, and far under the best of all."""
    return [int(n) for n in np.flatnonzero(snr_db < min(0, snr_db.max() - _DEAD_DB))]


def _what_deafens(user: Figures, figures: Figures) -> Iterator[str]:
    samples = user.get("samples", 0)
    settled = samples > _SETTLED_FRAMES * figures["frame_samples"]
    if offset_hz := user.get("carrier_offset_hz"):
        yield (
            f"found the transmitter's carrier at an offset of {offset_hz / 1e3:+.1f} kHz, "
            f"{abs(offset_hz) / figures['sample_rate']:.0%} of the sample rate, which is too far"
            f"{', and retuned to it' if user['frames_heard'] else ''}: "
            "raise sample_rate, or share a 10 MHz clock"
        )
    if user.get("clipped_samples", 0) > _CLIPPED_SHARE * samples:
        yield "clips: lower the TX gain, or its RX gain"
    elif settled and user["level_dbfs"] < _QUIET_DBFS:
        yield "has a weak signal: check the cables, or raise its RX gain or the TX gain"
    elif settled and not user["frames_heard"] and not offset_hz:
        yield (
            "hears no frames: start the transmitter, with the same frequency, rate and link, "
            "and check its gain and the cables. The carriers may differ by 38% of the sample rate"
        )
    unreached = user.get("reports_unsent") and not user["feedback_bits"]
    if unreached and user["frames_heard"] > _SETTLED_FRAMES:
        yield "cannot reach the transmitter: check reports.address and the firewall"


def _what_slows(user: Figures) -> Iterator[str]:
    sinr, predicted = user["sinr_db"], user["predicted_sinr_db"]
    if paths := user.get("path_snr_db"):
        for antenna in _dead(np.max(paths, axis=1)):
            yield f"hears nothing on its antenna {antenna}: check that cable, and the key antenna"
    if user.get("datagrams_dropped") or user.get("datagrams_unsent"):
        yield "lost datagrams: send them more slowly, or raise net.core.rmem_max for bursts"
    if user.get("overflows"):
        yield "overflowed: lower sample_rate, or free its host"
    if sinr is not None and predicted is not None and sinr < predicted - 6:
        yield "is far below its predicted SINR: lower the TX gain, or check the array's clock"


def _dead_transmit_antennas(users: Sequence[Figures]) -> Iterator[str]:
    paths = [row for user in users for row in user.get("path_snr_db") or ()]
    for antenna in _dead(np.max(paths, axis=0)) if paths else ():
        yield f"Transmit antenna {antenna} seems dead: check its cable, and the key antenna."


def _of_transmitter(figures: Figures) -> Iterator[str]:
    sending = figures["transmitter"]
    if figures["reports_rejected"]:
        yield "Reports were rejected: give both ends one key, and each user one receiver."
    if figures["frames"] > 20 * _SETTLED_FRAMES and not figures["feedback_bits"]:
        yield _NO_REPORTS
    if sending["clipped_samples"] > _CLIPPED_SHARE * figures["samples"]:
        yield "The transmitter clips: raise backoff_db."
    if sending["sequence_errors"]:
        yield "Packets were lost on their way to the transmitter: check its cable and the MTU."
    if any(sending[key] for key in _BREAKS):
        most_s = sending["most_lead_s"]
        cure = "free its host" if most_s and sending["lead_s"] > 0.8 * most_s else "raise lead_s"
        held = f" Its radio holds {1e3 * most_s:.3g} ms at this rate." if most_s else ""
        yield f"The transmitter fell behind: {cure}, or lower sample_rate.{held}"


def hints(figures: Figures) -> list[str]:
    """What can stop a link comes before what only slows it."""
    users = figures["users"]
    return [
        *(f"User {u['user']} {hint}." for u in users for hint in _what_deafens(u, figures)),
        *(_of_transmitter(figures) if "transmitter" in figures else ()),
        *_dead_transmit_antennas(users),
        *(f"User {u['user']} {hint}." for u in users for hint in _what_slows(u)),
    ]


def likeliest_cause(figures: Figures) -> str:
    """Of a run that has delivered nothing."""
    users = figures["users"]
    if all(user.get("datagrams_in") == 0 for user in users):
        return f"No datagram came to 127.0.0.1:{users[0]['udp_in']}, or to the next users' ports."
    if figures["hints"]:
        return str(figures["hints"][0])
    if all("samples" not in user for user in users) and not figures["feedback_bits"]:
        return _NO_REPORTS
    if figures["frames"] < _SETTLED_FRAMES:
        return "It ended before a user could join: run for longer."
    if not any(user["frames_heard"] for user in users):
        return "No user hears frames: check their frequency, rate and link, the gains and cables."
    if "transmitter" not in figures and not any(user["blocks"] for user in users):
        return (
            "The frames carry nothing for this user: check that the transmitter gets its reports, "
            "and has something to send."
        )
    return "The signal is too weak or too distorted for any rate: check the gains and the cables."
