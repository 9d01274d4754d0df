# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link carries: files and test packets."""
