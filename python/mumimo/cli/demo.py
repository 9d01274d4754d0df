# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo demo"""

import click

from .link import link
from .options import json_option

_FLAGS = "--scheme auto --users 3 --snr 25 --clock-ppm 10 --doppler 10 --frames 300"


@click.command(help=f"Run a short link and draw it.\n\nIt is `mumimo link {_FLAGS}`.")
@click.option("--plot", metavar="FILE", default="mumimo-demo.png")
@json_option
@click.pass_context
def demo(context: click.Context, plot: str, as_json: bool) -> None:
    flags = [*_FLAGS.split(), f"--plot={plot}", *(["--json"] if as_json else [])]
    with link.make_context("link", flags, context) as inner:
        link.invoke(inner)
