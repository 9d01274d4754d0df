# SPDX-License-Identifier: GPL-3.0-or-later
"""The forms that a channel takes in a report. It needs no GNU Radio."""
