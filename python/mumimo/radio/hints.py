# SPDX-License-Identifier: GPL-3.0-or-later
"""From a testbed's figures to what its user should try."""

from collections.abc import Iterator, Mapping
from typing import Any

_CLIPPED_SHARE = 1e-4
_QUIET_DBFS = -55
_SETTLED_FRAMES = 50


def _of_user(user: Mapping[str, Any], frame_samples: int) -> Iterator[str]:
    samples, sinr, predicted = user.get("samples", 0), user["sinr_db"], user["predicted_sinr_db"]
    settled = samples > _SETTLED_FRAMES * frame_samples
    if user.get("clipped_samples", 0) > _CLIPPED_SHARE * samples:
        yield "clips: lower the TX gain, or its RX gain"
    elif settled and user["level_dbfs"] < _QUIET_DBFS:
        yield "has a weak signal: check the cables, or raise its RX gain or the TX gain"
    elif settled and not user["frames_heard"]:
        yield "hears no frames: start the transmitter, with the same frequency, rate and link"
    if user.get("overflows"):
        yield "overflowed: lower sample_rate, or free its host"
    if user["frames_heard"] > _SETTLED_FRAMES and user.get("feedback_bits") == 0:
        yield "cannot reach the transmitter: check reports.address and the firewall"
    if sinr is not None and predicted is not None and sinr < predicted - 6:
        yield "is far below its predicted SINR: lower the TX gain, or check the array's clock"


def hints(figures: Mapping[str, Any]) -> list[str]:
    found = [
        f"User {user['user']} {hint}."
        for user in figures["users"]
        for hint in _of_user(user, figures["frame_samples"])
    ]
    if (sending := figures.get("transmitter")) is None:
        return found
    if sending["clipped_samples"] > _CLIPPED_SHARE * figures["samples"]:
        found.append("The transmitter clips: raise backoff_db.")
    if sending["underflows"] or sending["late_bursts"] or sending["stalls"]:
        found.append("The transmitter fell behind: raise lead_s, or lower sample_rate.")
    if figures["reports_rejected"]:
        found.append("Reports were rejected: give both ends one key, and each user one receiver.")
    if figures["frames"] > 20 * _SETTLED_FRAMES and not figures["feedback_bits"]:
        found.append("No reports arrive: start the receivers, and check reports.address.")
    return found
