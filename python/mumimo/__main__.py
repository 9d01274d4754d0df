# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the mumimo command."""

from .cli import main

if __name__ == "__main__":
    main()
