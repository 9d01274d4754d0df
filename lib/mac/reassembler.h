// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/byte_stream.h"

#include <functional>
#include <map>

namespace gr::mumimo::mac {

/// Puts one user's segments back in order, and delivers each packet once.
class reassembler
{
public:
    using packet_sink = std::function<void(const uint8_t*, size_t)>;

    reassembler(int user, packet_sink sink);

    /// Takes this user's segments out of a block's message.
    void take(const uint8_t* message, size_t size);

    acknowledgement state(uint32_t frame) const;

    /// Starts afresh, as after the transmitter did.
    void reset();

    uint64_t delivered_bytes() const { return d_delivered; }

private:
    void store(int64_t begin, const uint8_t* bytes, size_t size);
    void deliver();
    void advance(int64_t offset);
    int64_t received() const;

    int d_user;
    packet_sink d_sink;
    bool d_started = false;
    int64_t d_packet = 0; // where the next packet to deliver begins
    int64_t d_base = 0;   // the offset of d_bytes[0]
    std::vector<uint8_t> d_bytes;
    std::map<int64_t, int64_t> d_held; // begin to end; no two touch
    uint64_t d_delivered = 0;
};

} // namespace gr::mumimo::mac
