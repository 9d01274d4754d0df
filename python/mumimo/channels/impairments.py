# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' faults, from levels in dB to what the C++ takes."""

from dataclasses import dataclass

from .. import checks

PHASE_CORNER_HZ = 100e3
"""The bandwidth of the oscillator's loop. Its noise is flat within, and falls 20 dB a decade."""

LIMITS_DB = {
    "iq_imbalance_db": (-200, 0),
    "phase_noise_dbc": (-200, 0),
    "dc_offset_db": (-200, 40),
    "amplifier_backoff_db": (-20, 100),
}


@dataclass(frozen=True)
class Impairments:
    """Ratios of powers, each 0 where the radios do not have that fault."""

    image: float
    phase_noise: float
    dc: float
    saturation: float

    @classmethod
    def from_db(cls, *levels: float | None) -> "Impairments":
        """`levels` are in the order of LIMITS_DB."""
        return cls(
            *(
                0.0 if level is None else 10 ** (checks.number(name, level, *limits) / 10)
                for level, (name, limits) in zip(levels, LIMITS_DB.items(), strict=True)
            )
        )
