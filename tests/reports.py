# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports of version 1, written from docs/formats.md, for tests that have no receiver."""

import struct
import zlib

import numpy as np


def report_bytes(frame, H, user=0, noise=1e-3, error=1e-5, sinr_db=None, failures=0):
    """H [row, rx, tx] is None for a missed frame. With `sinr_db` it has one codeword."""
    data = struct.pack("<BBIB", 1, user, frame % 2**32, H is not None)
    if H is not None:
        data += struct.pack("<BIBQB4fB", 0, 0, 0, 0, 1, noise, error, 0, 0, sinr_db is not None)
        data += b"" if sinr_db is None else struct.pack("<BHHf", 0, 4, failures, sinr_db)
        data += struct.pack("<BHBB", 0, *H.shape) + H.astype(np.complex64).tobytes()
    return data + struct.pack("<I", zlib.crc32(data))


class Log(list):
    info = warn = error = list.append
