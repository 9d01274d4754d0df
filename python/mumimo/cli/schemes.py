# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo schemes"""

import click

from ..precoding import registry
from .options import json_option
from .terminal import print_json, print_table


@click.command()
@json_option
def schemes(as_json: bool) -> None:
    """List the precoding schemes."""
    if as_json:
        print_json({"schemes": registry.schemes()})
    else:
        print_table(["Scheme", "What it does"], registry.schemes().items(), text_columns=2)
