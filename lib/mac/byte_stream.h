// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

// Each user's packets form one stream of bytes, each packet behind its 32-bit length. Blocks carry
// segments of that stream, so packets of any size fill blocks of any size. Offsets count from the
// stream's start; only their low 32 bits travel.
namespace gr::mumimo::mac {

constexpr size_t length_bytes = 4;
constexpr size_t max_packet_bytes = size_t{1} << 20U;
/// Nothing is sent this far past the oldest packet still unacknowledged.
constexpr size_t window_bytes = size_t{8} << 20U;

/// A segment's header: user (8 bits), length (16), offset (32) and floor (32). The floor is where
/// the sender's oldest packet begins: a receiver that is new, or behind it, starts there.
constexpr size_t segment_header_bytes = 11;

/// The offset nearest to `near` that has these low bits.
inline int64_t widen(uint32_t low, int64_t near)
{
    return near + static_cast<int32_t>(low - static_cast<uint32_t>(near));
}

/// All that a receiver holds. It stands alone, so reports may be lost, repeated or reordered.
struct acknowledgement {
    static constexpr size_t max_ranges = 64;

    uint32_t frame = 0;    ///< the last frame that it covers
    bool started = false;  ///< false until a segment has arrived
    uint32_t received = 0; ///< everything before this offset is here
    /// Later pieces [begin, end), ascending. With max_ranges of them, there may be more.
    std::vector<std::pair<uint32_t, uint32_t>> ranges;
};

} // namespace gr::mumimo::mac
