// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/byte_stream.h"

#include <deque>
#include <limits>

namespace gr::mumimo::mac {

/// One user's packets, from when they are offered until they are acknowledged.
class send_queue
{
public:
    static constexpr int64_t no_limit = std::numeric_limits<int64_t>::max();

    struct span {
        int64_t begin;
        int64_t end;
        uint32_t frame;
    };

    send_queue(int user, size_t capacity);

    /// False if the packet is too long or the queue is full.
    bool push(const uint8_t* packet, size_t size);

    bool has_room(size_t size) const { return d_bytes.size() + length_bytes + size <= d_capacity; }

    /// Writes segments, lost ones first, and returns their size. New bytes stop at `limit`.
    size_t fill(uint8_t* out, size_t room, uint32_t frame, int64_t limit = no_limit);

    /// False for one that is older than the last, or of another transmitter.
    bool is_news(const acknowledgement& state) const;
    /// What is `mending` is missing, but not lost. Only the low 32 bits of its offsets count.
    void acknowledge(const acknowledgement& state, const std::vector<span>& mending = {});

    /// Forgets all that was sent, for a link that sends nothing twice.
    void release_sent();

    /// Bytes of the stream so far.
    int64_t offered() const { return d_floor + static_cast<int64_t>(d_bytes.size()); }
    uint64_t resent() const { return d_resent; }

private:
    void release(int64_t offset);

    int d_user;
    size_t d_capacity;
    std::deque<uint8_t> d_bytes; // from d_floor on
    std::deque<int64_t> d_packet_ends;
    int64_t d_floor = 0;
    int64_t d_next = 0; // the first byte never sent
    std::deque<span> d_in_flight;
    std::deque<span> d_lost;
    bool d_acknowledged = false;
    uint32_t d_acknowledged_frame = 0;
    uint64_t d_resent = 0;
};

} // namespace gr::mumimo::mac
