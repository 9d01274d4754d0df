// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/wire.h"

#include <boost/endian/conversion.hpp>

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

struct segment {
    int user;
    size_t length;
    uint32_t offset;
    uint32_t floor;
    const uint8_t* bytes;
};

/// Returns where its bytes go.
inline uint8_t* write_segment_header(uint8_t* out, const segment& piece)
{
    out[0] = static_cast<uint8_t>(piece.user);
    boost::endian::store_little_u16(out + 1, piece.length);
    boost::endian::store_little_u32(out + 3, piece.offset);
    boost::endian::store_little_u32(out + 7, piece.floor);
    return out + segment_header_bytes;
}

template <class Visit>
void for_each_segment(const uint8_t* message, size_t size, Visit visit)
{
    for (phy::wire_reader in(message, size); in.left() > segment_header_bytes;) {
        segment piece{in.get<uint8_t>(), in.get<uint16_t>(), in.get<uint32_t>(), in.get<uint32_t>(),
                      nullptr};
        piece.bytes = in.take(piece.length);
        if (piece.length == 0 || piece.bytes == nullptr)
            return;
        visit(piece);
    }
}

/// For numbers that wrap.
inline int32_t frames_after(uint32_t frame, uint32_t other)
{
    return static_cast<int32_t>(frame - other);
}

/// The offset nearest to `near` that has these low bits.
inline int64_t widen(uint32_t low, int64_t near)
{
    return near + static_cast<int32_t>(low - static_cast<uint32_t>(near));
}

/// For a code block that failed.
struct parity_request {
    uint32_t frame;
    size_t label;
    size_t index;
    size_t held; ///< bytes of further parity
    size_t wanted;
};

/// All that a receiver holds. It stands alone, so reports may be lost, repeated or reordered.
struct acknowledgement {
    static constexpr size_t max_ranges = 64;
    static constexpr size_t max_requests = 255;

    uint32_t frame = 0;    ///< the last frame that it covers
    bool started = false;  ///< false until a segment has arrived
    uint32_t received = 0; ///< everything before this offset is here
    /// Later pieces [begin, end), ascending. With max_ranges of them, there may be more.
    std::vector<std::pair<uint32_t, uint32_t>> ranges;
    std::vector<parity_request> requests;
};

} // namespace gr::mumimo::mac
