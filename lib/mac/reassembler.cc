// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/reassembler.h"

#include <boost/endian/conversion.hpp>

namespace gr::mumimo::mac {

reassembler::reassembler(int user, packet_sink sink) : d_user(user), d_sink(std::move(sink)) {}

void reassembler::reset()
{
    d_started = false;
    d_bytes.clear();
    d_held.clear();
}

void reassembler::take(const uint8_t* message, size_t size)
{
    for_each_segment(message, size, [this](const segment& piece) {
        if (piece.user != d_user)
            return;
        if (!d_started)
            d_packet = d_base = piece.floor;
        d_started = true;
        advance(widen(piece.floor, d_packet));
        store(widen(piece.offset, d_packet), piece.bytes, piece.length);
        deliver();
    });
}

void reassembler::store(int64_t begin, const uint8_t* bytes, size_t size)
{
    int64_t end = begin + static_cast<int64_t>(size);
    if (end <= d_packet || end > d_packet + static_cast<int64_t>(window_bytes))
        return;
    bytes += std::max<int64_t>(0, d_packet - begin);
    begin = std::max(begin, d_packet);
    d_bytes.resize(std::max<size_t>(d_bytes.size(), end - d_base));
    std::copy_n(bytes, end - begin, &d_bytes[begin - d_base]);

    auto next = d_held.upper_bound(begin);
    if (next != d_held.begin() && std::prev(next)->second >= begin)
        --next;
    for (; next != d_held.end() && next->first <= end; next = d_held.erase(next)) {
        begin = std::min(begin, next->first);
        end = std::max(end, next->second);
    }
    d_held.emplace(begin, end);
}

int64_t reassembler::received() const
{
    return !d_held.empty() && d_held.begin()->first <= d_packet ? d_held.begin()->second : d_packet;
}

void reassembler::deliver()
{
    constexpr auto prefix = static_cast<int64_t>(length_bytes);
    while (received() - d_packet >= prefix) {
        const uint8_t* packet = &d_bytes[d_packet - d_base];
        const int64_t size = boost::endian::load_little_u32(packet);
        if (size > static_cast<int64_t>(max_packet_bytes)) {
            reset(); // no sender of ours wrote this; the next segment's floor is a safe start
            return;
        }
        if (received() - d_packet < prefix + size)
            return;
        d_sink(packet + prefix, size);
        d_delivered += size;
        advance(d_packet + prefix + size);
    }
}

/// Moves the next packet's start forward, and forgets what lies before it.
void reassembler::advance(int64_t offset)
{
    if (offset <= d_packet)
        return;
    d_packet = offset;
    while (!d_held.empty() && d_held.begin()->second <= offset)
        d_held.erase(d_held.begin());
    const auto size = static_cast<int64_t>(d_bytes.size());
    if (2 * (offset - d_base) >= size) {
        d_bytes.erase(d_bytes.begin(), d_bytes.begin() + std::min(size, offset - d_base));
        d_base = offset;
    }
}

acknowledgement reassembler::state(uint32_t frame) const
{
    acknowledgement now{frame, d_started, static_cast<uint32_t>(received()), {}, {}};
    for (auto piece = d_held.upper_bound(d_packet);
         piece != d_held.end() && now.ranges.size() < acknowledgement::max_ranges; ++piece)
        now.ranges.emplace_back(piece->first, piece->second);
    return now;
}

} // namespace gr::mumimo::mac
