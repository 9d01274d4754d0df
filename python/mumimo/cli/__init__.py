# SPDX-License-Identifier: GPL-3.0-or-later
"""The mumimo command."""

import signal
import sys

import click

from .. import __version__
from .bench import bench
from .channel import channel
from .demo import demo
from .doctor import doctor
from .link import link
from .reproduce import reproduce
from .schemes import schemes
from .sweep import sweep
from .testbed import rx, testbed, tx


@click.group(
    commands=[demo, link, sweep, reproduce, testbed, tx, rx, bench, schemes, channel, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__)
def mumimo() -> None:
    """Multi-user MIMO downlink precoding for GNU Radio."""


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that partial files are removed
    try:
        mumimo(prog_name="mumimo")
    except ImportError as error:
        sys.exit(f"Error: {error}\nThe installation is at fault: `mumimo doctor` gives the cure.")
    except (ValueError, RuntimeError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, ValueError) else 1)
