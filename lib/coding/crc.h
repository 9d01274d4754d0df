// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <boost/endian/conversion.hpp>
#include <libdeflate.h>

namespace gr::mumimo::coding {

constexpr size_t crc_bytes = 4;

/// Writes the CRC-32 (IEEE 802.3) of `size` bytes right after them, lowest byte first.
inline void append_crc(uint8_t* bytes, size_t size)
{
    boost::endian::store_little_u32(bytes + size, libdeflate_crc32(0, bytes, size));
}

/// Whether `size` bytes are followed by their CRC.
inline bool crc_holds(const uint8_t* bytes, size_t size)
{
    return boost::endian::load_little_u32(bytes + size) == libdeflate_crc32(0, bytes, size);
}

} // namespace gr::mumimo::coding
