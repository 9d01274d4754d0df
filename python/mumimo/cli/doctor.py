# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo doctor"""

import sys

import click

from .. import diagnosis
from .options import json_option


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """Check this installation, and give the cure for each fault. It looks for no radio."""
    sys.exit(diagnosis.report(diagnosis.examine(), as_json))
