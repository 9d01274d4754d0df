# SPDX-License-Identifier: GPL-3.0-or-later
"""Each paper's schemes in the real link: bits that were decoded, beside the rate formula."""

from typing import Any

import numpy as np

from ..sweep import sweep
from .claims import Curves, Statement, lead, positive
from .recipe import Columns, Model, Recipe, Settings

_GOODPUT = "goodput_bps_hz"


def _goodput(seed: Any, count: int, *, scheme: str, frames: int, **setting: Any) -> Columns:
    point = sweep(
        scheme,
        channel="tdl-a",
        realisations=10,
        errors=4,
        seed=int(np.random.default_rng(seed).integers(1 << 32)),
        link={"frames": frames},
        link_runs=count,
        jobs=1,
        **setting,
    )[0]
    return {key: point[key] for key in ("sum_rate", _GOODPUT, "block_error_rate")}


def _bit_errors(seed: Any, count: int, *, scheme: str, snr_db: float, frames: int) -> Columns:
    from ..._native import LinkConfig
    from ...sim.loopback import run_link

    runs = [
        run_link(
            scheme,
            LinkConfig(4, (1, 1, 1, 1), version=2),
            snr_db=snr_db,
            frames=frames,
            seed=int(each),
            modulation="qpsk",
            csi_error=0.003,
        )
        for each in np.random.default_rng(seed).integers(1 << 32, size=count)
    ]
    rates = [user["bit_error_rate"] for run in runs for user in run.users]
    return {"bit_error_rate": np.mean([each for each in rates if each is not None])}


def _beside(title: str, setting: Settings, labels: list[str], note: str = "") -> Recipe:
    """The last scheme is the paper's, and the first its baseline."""
    baseline, best = labels[0], labels[-1]

    def kept(curves: Curves) -> float:
        return curves[best].at(20, _GOODPUT) / curves[best].at(20)

    return Recipe(
        f"{title}, by the formula and in decoded bits.",
        Model(_goodput),
        {"snr_db": (10, 15, 20, 25, 30), "frames": 60, **setting},
        {label: {"scheme": label} for label in labels},
        [
            positive(f"{best} less {baseline} at 20 dB", "above 0", lead(best, baseline, 20)),
            positive("The same in decoded bits", "-", lead(best, baseline, 20, _GOODPUT)),
            Statement(f"{best}'s goodput over its formula", "-", kept, (0, 1), "{:.0%}"),
        ],
        values=["sum_rate", _GOODPUT],
        realisations=(4, 1),
        quick={"snr_db": (20,), "frames": 6},
        quick_decides=False,
        note=f"A realisation is one run on TDL-A, and 10 other channels for the formula. {note}",
    )


RECIPES = {
    "flores-link": _beside(
        "Rate splitting and THP for 4 users on 4 antennas, with an error of 0.03",
        {"users": 4, "csi_error": 0.03},
        ["mmse", "rs-mmse", "mmse-dthp", "rs-mmse-dthp"],
    ),
    "flores-ber": Recipe(
        "Bit error rate of the real modem before its decoder: QPSK for 4 users on 4 antennas.",
        Model(_bit_errors),
        {"snr_db": (10, 15, 20, 25, 30), "frames": 12},
        {name: {"scheme": name} for name in ("zf", "rs-zf", "zf-dthp", "rs-zf-dthp")},
        [positive("zf's errors less zf-dthp's at 10 dB", "-", lead("zf", "zf-dthp", 10))],
        values=["bit_error_rate"],
        realisations=(6, 1),
        quick={"snr_db": (10,), "frames": 4},
        quick_decides=False,
        note="A realisation is one run on TDL-A, with an error of 0.003. Common bits count too.",
    ),
    "viteri-link": _beside(
        "Space-time schemes for 2 users on 4 antennas",
        {"users": 2},
        ["tr", "trbd", "ebd", "jpbd"],
        "The formula counts symbols, and goodput samples, of which a symbol has two.",
    ),
    "uppal-link": _beside(
        "Dirty-paper coding for 2 users on 2 antennas",
        {"users": 2, "tx_antennas": 2, "frames": 30},
        ["zf", "zf-dpc", "dpc"],
    ),
    "xiao-link": _beside(
        "Codebooks of 6 bits for one user of 2 on 4 antennas",
        {"users": 1, "rx_antennas": 2},
        ["codebook:real=yes", "codebook", "codebook:real=yes:receiver=wl", "codebook-wl"],
        "At 30 dB, the real streams are at the link's fastest modulation.",
    ),
    "tejera-link": _beside(
        "Subchannel allocation for 4 users of 2 on 4 antennas",
        {"users": 4, "rx_antennas": 2},
        ["ofdma", "zf-se", "zf-sesam", "czf-sesam"],
    ),
}
