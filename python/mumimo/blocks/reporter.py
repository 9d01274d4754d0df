# SPDX-License-Identifier: GPL-3.0-or-later
"""From a link's feedback settings to the block that applies them."""

from collections.abc import Mapping
from typing import Any

from .. import _native
from ..control.configs import has_codebook
from .report_stages import ReportStage, codebook_selector, report_compressor


def reporter_for(
    config: _native.LinkConfig,
    scheme: str,
    options: Mapping[str, Any],
    feedback: str = "full",
    feedback_bits: int | None = None,
    grouping: int | None = None,
    sounding_interval: int = 1,
) -> ReportStage | None:
    """None where reports go as the Receiver makes them."""
    if has_codebook(scheme):
        if feedback != "full" or feedback_bits is not None:
            raise ValueError(
                f"{scheme} reports indices, so it takes no feedback or feedback_bits. "
                "Its option bits sets the codebook's size."
            )
        return codebook_selector(config, scheme, options, grouping, sounding_interval)
    made = report_compressor(config, feedback, feedback_bits, grouping, sounding_interval)
    return made if feedback != "full" or sounding_interval > 1 else None
