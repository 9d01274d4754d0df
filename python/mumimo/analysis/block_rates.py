# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rates for the space-time schemes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..channels.models import complex_normal
from ..checks import Array
from ..precoding import design_space_time, rates
from ..precoding.toeplitz import convolution_matrix

_OPTIONS = ("block", "redundancy", "taps", "allocation", "antenna_limit", "payload_symbols")


def tap_count(scheme: str, options: Mapping[str, Any]) -> int:
    for name in options:
        checks.choice(f"an option of {scheme}", name, _OPTIONS)
    return checks.whole("taps", options.get("taps", 9), 1, 64)


def block_sum_rate(
    scheme: str,
    options: Mapping[str, Any],
    taps: Array,
    power: float,
    csi_error: float,
    errors: int,
    rng: np.random.Generator,
) -> float:
    """In bits for each symbol period, the guard counted, over `errors` draws about `taps`."""
    settings = {key: options[key] for key in options.keys() - {"taps", "payload_symbols"}}
    made = design_space_time(scheme, taps, power=power, **settings)
    sent = made.forward.shape[1] // taps.shape[1]
    total = 0.0
    for _ in range(errors):
        true = taps + np.sqrt(csi_error) * complex_normal(rng, *taps.shape)
        total += float(rates(made, convolution_matrix(true, sent)[None]).sum_rate)
    return total / errors / (sent + taps.shape[2] - 1)
