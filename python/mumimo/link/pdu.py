# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs of bytes."""

from typing import Any

import numpy as np
import pmt


def to_pdu(data: bytes) -> Any:
    return pmt.cons(
        pmt.PMT_NIL, pmt.init_u8vector(len(data), np.frombuffer(data, np.uint8).tolist())
    )


def from_pdu(message: Any) -> bytes:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("the message is not a PDU of bytes")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))
