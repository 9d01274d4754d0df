# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on USRPs: scenarios, set-up, the reports' transport and recordings."""
