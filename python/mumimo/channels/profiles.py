# SPDX-License-Identifier: GPL-3.0-or-later
"""Power delay profiles: 3GPP TR 38.901, sections 7.7.1 and 2, and IEEE 802.11-03/940r4 (TGn)."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from .clusters import CLUSTERS, Clusters


@dataclass(frozen=True, eq=False)
class Profile:
    delays: Array
    powers: Array
    """They add up to 1."""
    delay_unit_s: float | None
    """None where delays count in units of the delay spread."""
    line_of_sight: bool
    """Whether the first path does not fade."""
    clusters: Clusters | None = None
    """The paths' angles, where the model has them."""


def _profile(
    delays: str, powers_db: str, delay_unit_s: float | None = None, line_of_sight: bool = False
) -> Profile:
    powers = 10 ** (np.array(powers_db.split(), float) / 10)
    return Profile(
        np.array(delays.split(), float), powers / powers.sum(), delay_unit_s, line_of_sight
    )


PROFILES = {
    "rayleigh": _profile("0", "0", delay_unit_s=1),
    "tdl-a": _profile(
        "0 0.3819 0.4025 0.5868 0.461 0.5375 0.6708 0.575 0.7618 1.5375 1.8978 2.2242 2.1718 "
        "2.4942 2.5119 3.0582 4.081 4.4579 4.5695 4.7966 5.0066 5.3043 9.6586",
        "-13.4 0 -2.2 -4 -6 -8.2 -9.9 -10.5 -7.5 -15.9 -6.6 -16.7 -12.4 -15.2 -10.8 -11.3 -12.7 "
        "-16.2 -18.3 -18.9 -16.6 -19.9 -29.7",
    ),
    "tdl-b": _profile(
        "0 0.1072 0.2155 0.2095 0.287 0.2986 0.3752 0.5055 0.3681 0.3697 0.57 0.5283 1.1021 "
        "1.2756 1.5474 1.7842 2.0169 2.8294 3.0219 3.6187 4.1067 4.279 4.7834",
        "0 -2.2 -4 -3.2 -9.8 -1.2 -3.4 -5.2 -7.6 -3 -8.9 -9 -4.8 -5.7 -7.5 -1.9 -7.6 -12.2 -9.8 "
        "-11.4 -14.9 -9.2 -11.3",
    ),
    "tdl-c": _profile(
        "0 0.2099 0.2219 0.2329 0.2176 0.6366 0.6448 0.656 0.6584 0.7935 0.8213 0.9336 1.2285 "
        "1.3083 2.1704 2.7105 4.2589 4.6003 5.4902 5.6077 6.3065 6.6374 7.0427 8.6523",
        "-4.4 -1.2 -3.5 -5.2 -2.5 0 -2.2 -3.9 -7.4 -7.1 -10.7 -11.1 -5.1 -6.8 -8.7 -13.2 -13.9 "
        "-13.9 -15.8 -17.1 -16 -15.7 -21.6 -22.8",
    ),
    "tdl-d": _profile(
        "0 0 0.035 0.612 1.363 1.405 1.804 2.596 1.775 4.042 7.937 9.424 9.708 12.525",
        "-0.2 -13.5 -18.8 -21 -22.8 -17.9 -20.1 -21.9 -22.9 -27.8 -23.6 -24.8 -30 -27.7",
        line_of_sight=True,
    ),
    "tdl-e": _profile(
        "0 0 0.5133 0.544 0.563 0.544 0.7112 1.9092 1.9293 1.9589 2.6426 3.7136 5.4524 12.0034 "
        "20.6519",
        "-0.03 -22.03 -15.8 -18.1 -19.8 -22.9 -22.4 -18.6 -20.8 -22.6 -22.3 -25.6 -20.2 -29.8 "
        "-29.2",
        line_of_sight=True,
    ),
    # TGn's clusters are summed at each delay.
    "tgn-b": _profile(
        "0 10 20 30 40 50 60 70 80",
        "0 -5.4 -2.504 -5.877 -9.152 -12.5 -15.6 -18.7 -21.8",
        delay_unit_s=1e-9,
    ),
    "tgn-d": _profile(
        "0 10 20 30 40 50 60 70 80 90 110 140 170 200 240 290 340 390",
        "0 -0.9 -1.7 -2.6 -3.5 -4.3 -5.2 -6.1 -6.9 -7.8 -4.626 -7.216 -9.816 -12.416 -13.652 "
        "-17.951 -22.337 -26.7",
        delay_unit_s=1e-9,
    ),
    "tgn-e": _profile(
        "0 10 20 30 50 80 110 140 180 230 280 330 380 430 490 560 640 730",
        "-2.6 -3 -3.5 -3.9 0.067 -1.226 -2.526 -3.826 -3.355 -5.535 -7.643 -9.855 -12.043 "
        "-14.215 -15.328 -18.337 -20.7 -24.6",
        delay_unit_s=1e-9,
    ),
}

# The CDL tables have the TDL ones' delays and powers, but for one digit of the last delay of E.
PROFILES |= {f"cdl-{k}": replace(PROFILES[f"tdl-{k}"], clusters=c) for k, c in CLUSTERS.items()}
PROFILES["cdl-e"] = replace(
    PROFILES["cdl-e"], delays=np.append(PROFILES["tdl-e"].delays[:-1], 20.6419)
)
