# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link in one flowgraph, over a simulated channel."""
