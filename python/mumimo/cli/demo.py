# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo demo"""

from pathlib import Path
from typing import Any

import click

from ..analysis.output import require_writable
from . import comparing
from .link import print_result
from .options import json_option
from .terminal import note, print_json, working

_FAMILIES = {
    "mmse": "Linear",
    "rs-mmse": "Rate splitting",
    "mmse-dthp": "Tomlinson-Harashima",
    "dpc": "Dirty-paper coding",
}
_COMPARISONS: dict[str, tuple[str, dict[str, Any]]] = {
    "compared": ("Good reports, at 14 dB", {"snr_db": 14}),
    "compared_with_poor_reports": ("Reports with 20% of error, at 25 dB", {"csi_error": 0.2}),
}
"""By their keys in the JSON. No stream comes near the fastest modulation in either."""
_COMPARED_FRAMES = 98
_MOVING_FRAMES = 120
_DOPPLER_HZ = 30
_MOTION = f"Three users move at 13 km/h ({_DOPPLER_HZ} Hz of Doppler), at 25 dB"


@click.command()
@click.option("--plot", metavar="FILE", default="mumimo-demo.png")
@json_option
def demo(plot: str, as_json: bool) -> None:
    """Compare the families of schemes in decoded bits, serve moving users, and draw it all.

    Linear precoding, rate splitting, THP and dirty-paper coding take turns at serving four users
    from four antennas, with good and with poor reports. Then the scheme auto follows three who
    move.
    """
    from .. import _native
    from ..analysis.plots import plot_demo, require_format
    from ..sim.loopback import run_link

    require_writable(plot)
    require_format(Path(plot))
    with working("Sending") as show:

        def run(number: int, users: int, **given: Any) -> Any:
            return run_link(
                config=_native.LinkConfig(4, [1] * users, version=2),
                clock_ppm=10,
                progress=lambda frame, _: show(
                    number * _COMPARED_FRAMES + frame, 2 * _COMPARED_FRAMES + _MOVING_FRAMES
                ),
                **given,
            )

        still = {
            key: run(n, 4, compare=list(_FAMILIES), frames=_COMPARED_FRAMES, **given)
            for n, (key, (_, given)) in enumerate(_COMPARISONS.items())
        }
        moving = run(2, 3, scheme="auto", doppler_hz=_DOPPLER_HZ, frames=_MOVING_FRAMES)
    titled = {_COMPARISONS[key][0]: result for key, result in still.items()}
    if as_json:
        print_json(moving.as_dict() | {key: result.compared for key, result in still.items()})
    else:
        for title, result in titled.items():
            click.echo(f"{title}, for four users who keep still")
            comparing.show(result.as_dict())
        click.echo(_MOTION)
        print_result(moving)
    plot_demo(titled, _FAMILIES, moving, _MOTION, plot)
    note(f"Wrote {click.format_filename(plot)}")
