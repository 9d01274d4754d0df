// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/send_queue.h"

#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <array>

namespace gr::mumimo::mac {

namespace {

/// A user who stays silent must not make the record grow. What falls off it counts as lost.
constexpr size_t max_in_flight = 1 << 16;

} // namespace

send_queue::send_queue(int user, size_t capacity) : d_user(user), d_capacity(capacity) {}

bool send_queue::push(const uint8_t* packet, size_t size)
{
    if (size > max_packet_bytes || !has_room(size))
        return false;
    std::array<uint8_t, length_bytes> length{};
    boost::endian::store_little_u32(length.data(), size);
    d_bytes.insert(d_bytes.end(), length.begin(), length.end());
    d_bytes.insert(d_bytes.end(), packet, packet + size);
    d_packet_ends.push_back(offered());
    return true;
}

size_t send_queue::fill(uint8_t* out, size_t room, uint32_t frame, int64_t limit)
{
    size_t used = 0;
    while (room - used > segment_header_bytes) {
        const bool again = !d_lost.empty();
        int64_t& begin = again ? d_lost.front().begin : d_next;
        const int64_t end =
            again ? d_lost.front().end
                  : std::min({offered(), limit, d_floor + static_cast<int64_t>(window_bytes)});
        const int64_t size =
            std::min(end - begin, static_cast<int64_t>(room - used - segment_header_bytes));
        if (size <= 0)
            break;
        const segment piece{d_user, static_cast<size_t>(size), static_cast<uint32_t>(begin),
                            static_cast<uint32_t>(d_floor), nullptr};
        const auto from = d_bytes.begin() + (begin - d_floor);
        std::copy(from, from + size, write_segment_header(out + used, piece));
        used += segment_header_bytes + size;

        if (d_in_flight.size() == max_in_flight)
            d_in_flight.pop_front();
        d_in_flight.push_back({begin, begin + size, frame});
        d_resent += again ? size : 0;
        begin += size;
        if (again && begin == end)
            d_lost.pop_front();
    }
    return used;
}

bool send_queue::is_news(const acknowledgement& state) const
{
    return (!state.started || widen(state.received, d_floor) <= d_next) &&
           (!d_acknowledged || frames_after(state.frame, d_acknowledged_frame) > 0);
}

void send_queue::acknowledge(const acknowledgement& state, const std::vector<span>& mending)
{
    if (!is_news(state))
        return;
    const int64_t received = state.started ? widen(state.received, d_floor) : d_floor;
    d_acknowledged = true;
    d_acknowledged_frame = state.frame;
    while (!d_in_flight.empty() && frames_after(d_in_flight.front().frame, state.frame) <= 0)
        d_in_flight.pop_front();
    release(received);

    // Whatever was sent, and is neither there nor still on its way, is lost.
    std::vector<span> safe(d_in_flight.begin(), d_in_flight.end());
    int64_t known = d_next;
    for (const auto& [begin, end] : state.ranges)
        safe.push_back({widen(begin, d_floor), widen(end, d_floor), 0});
    if (state.ranges.size() == acknowledgement::max_ranges)
        known = std::min(known, safe.back().end);
    for (const span& each : mending)
        safe.push_back({widen(each.begin, d_floor), widen(each.end, d_floor), 0});
    safe.push_back({known, known, 0});
    std::sort(safe.begin(), safe.end(), [](span a, span b) { return a.begin < b.begin; });
    d_lost.clear();
    int64_t reached = std::max(received, d_floor);
    for (const span& piece : safe) {
        if (piece.begin > reached && piece.begin <= known)
            d_lost.push_back({reached, piece.begin, 0});
        reached = std::max(reached, piece.end);
    }
}

void send_queue::release_sent()
{
    d_in_flight.clear();
    d_lost.clear();
    release(d_next);
}

/// Drops the packets that end by `offset`.
void send_queue::release(int64_t offset)
{
    int64_t floor = d_floor;
    for (; !d_packet_ends.empty() && d_packet_ends.front() <= offset; d_packet_ends.pop_front())
        floor = d_packet_ends.front();
    d_bytes.erase(d_bytes.begin(), d_bytes.begin() + (floor - d_floor));
    d_floor = floor;
}

} // namespace gr::mumimo::mac
