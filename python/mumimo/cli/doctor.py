# SPDX-License-Identifier: GPL-3.0-or-later
"""mumimo doctor"""

import sys

import click

from .. import diagnosis
from ..radio.host import examine_host
from .options import json_option


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """Check this installation and its host, and give each cure. It looks for no radio."""
    findings = diagnosis.examine()
    if uhd := next((each for each in findings if (each.name, each.status) == ("UHD", "ok")), None):
        findings += examine_host(uhd.found)
    sys.exit(diagnosis.report(findings, as_json))
