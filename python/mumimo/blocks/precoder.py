# SPDX-License-Identifier: GPL-3.0-or-later
"""The Precoder blocks, with setters that take a Precoding."""

from .. import _native
from ..precoding import Precoding


class precoder(_native.precoder):
    """Maps streams to antennas. Behind a Frame Encoder it follows each frame's plan.

    Args:
        antennas: outputs.
        streams: inputs, of unit power.
        common: adds a last input for the common stream.
        precoding: for plain streams; see set_precoding().
    """

    def __init__(
        self, antennas: int, streams: int, common: bool = False, precoding: Precoding | None = None
    ) -> None:
        super().__init__(antennas, streams, common)
        self._shape = (antennas, streams)
        self.set_precoding(precoding)

    def set_precoding(self, precoding: Precoding | None) -> None:
        """Takes effect on all antennas at the next tone 0. Sample n lies on tone n mod tones."""
        if precoding is None:
            return
        if not isinstance(precoding, Precoding) or precoding.forward.shape[1:] != self._shape:
            raise ValueError(
                "precoding must be a design for one channel, with "
                f"{self._shape[0]} antennas and {self._shape[1]} streams"
            )
        if precoding.groups:
            raise ValueError("precoding has a common stream for each group; this block sends one")
        self._set_weights(
            len(precoding.forward), precoding.forward, precoding.feedback, precoding.common
        )


class space_time_precoder(_native.space_time_precoder):
    """Maps each stream's blocks of symbols to blocks of samples for each antenna.

    Behind a Frame Encoder it follows each frame's plan. For plain streams, give it a `precoding`
    from design_space_time() with the same block and redundancy.
    """

    def __init__(
        self,
        antennas: int,
        streams: int,
        block: int = 30,
        redundancy: int = 1,
        precoding: Precoding | None = None,
    ) -> None:
        super().__init__(antennas, streams, block, redundancy)
        self._shape = (1, antennas * (block + redundancy - 1), streams * block)
        self.set_precoding(precoding)

    def set_precoding(self, precoding: Precoding | None) -> None:
        """Takes effect on all antennas at the next block."""
        if precoding is None:
            return
        if not isinstance(precoding, Precoding) or precoding.forward.shape != self._shape:
            raise ValueError(f"precoding must have a forward matrix of the shape {self._shape}")
        self._set_weights(precoding.forward)
