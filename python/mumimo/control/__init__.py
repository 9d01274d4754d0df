# SPDX-License-Identifier: GPL-3.0-or-later
"""The base station's decisions: reports in, plans out. It needs no GNU Radio."""
