# SPDX-License-Identifier: GPL-3.0-or-later
"""The link: its Controller, the hierarchical blocks, and the loopback that joins them."""
