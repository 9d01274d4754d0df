# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps, the papers' figures, and plots."""
