# SPDX-License-Identifier: GPL-3.0-or-later
"""What a report says of the channel, and the way that it takes to the base station."""
