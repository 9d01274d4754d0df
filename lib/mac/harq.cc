// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/harq.h"

#include "kernels/qam.h"

namespace gr::mumimo::mac {

namespace {

constexpr int parity_mark = 128; // added to the user of a segment of parity
constexpr size_t most_remembered_bytes = size_t{16} << 20U;
constexpr size_t most_soft_values = 1 << 17; // of one block
constexpr int32_t patience_frames = 1024;
/// Of a block's message. For more than that, sending it again is as good.
constexpr double most_parity = 0.8;

uint32_t place_of(const phy::code_block& block)
{
    return static_cast<uint32_t>(block.label << 28U | block.index << 16U);
}

/// In bits, if the soft values are honest.
double information_in(const int8_t* llrs, size_t count)
{
    static const std::array<float, 129> table = [] {
        std::array<float, 129> made{};
        for (size_t size = 0; size < made.size(); ++size) {
            const float wrong = 1 / (1 + std::exp(static_cast<float>(size) / kernels::llr_scale));
            made[size] = 1 + wrong * std::log2(wrong) + (1 - wrong) * std::log2(1 - wrong);
        }
        return made;
    }();
    double total = 0;
    for (size_t n = 0; n < count; ++n)
        total += table[std::abs(llrs[n])];
    return total;
}

} // namespace

void harq_sender::remember(const phy::code_block& block, const uint8_t* message)
{
    d_records.push_back({block, {message, message + block.format.bytes}, block.frame});
    for (d_bytes += block.format.bytes; d_bytes > most_remembered_bytes; d_records.pop_front())
        d_bytes -= d_records.front().message.size();
}

std::vector<send_queue::span> harq_sender::spans_in(const record& each) const
{
    std::vector<send_queue::span> spans;
    for_each_segment(each.message.data(), each.message.size(), [&](const segment& piece) {
        if (piece.user == d_user)
            spans.push_back({piece.offset, piece.offset + static_cast<int64_t>(piece.length), 0});
    });
    return spans;
}

std::vector<send_queue::span> harq_sender::acknowledge(const acknowledgement& state)
{
    std::vector<send_queue::span> mending;
    const auto settled = [&](record& each) {
        if (frames_after(each.block.frame, state.frame) > 0)
            return false;
        const auto asked = std::find_if(
            state.requests.begin(), state.requests.end(), [&](const parity_request& request) {
                return request.frame == each.block.frame && request.label == each.block.label &&
                       request.index == each.block.index;
            });
        if (!std::exchange(each.judged, true) &&
            each.message.back() != 0) // a full one's first news
            d_failing += 0.1F * ((asked == state.requests.end() ? 0.0F : 1.0F) - d_failing);
        if (asked == state.requests.end()) {
            d_bytes -= each.message.size();
            return true;
        }
        if (frames_after(each.last_frame, state.frame) <= 0) { // nothing is on its way
            each.next = asked->held;
            each.end = std::min<size_t>(asked->wanted, each.message.size());
        }
        for (const send_queue::span& span : spans_in(each))
            mending.push_back(span);
        return false;
    };
    d_records.erase(std::remove_if(d_records.begin(), d_records.end(), settled), d_records.end());
    return mending;
}

size_t harq_sender::usable(size_t size) const
{
    const auto due = [](const record& each) { return each.next < each.end; };
    return d_failing > 0.4F && std::any_of(d_records.begin(), d_records.end(), due)
               ? size - size / 2
               : size;
}

size_t harq_sender::fill(uint8_t* out, size_t room, uint32_t frame)
{
    size_t used = 0;
    for (record& each : d_records) {
        if (each.next >= each.end || room - used <= segment_header_bytes)
            continue;
        const phy::code_block& block = each.block;
        const size_t size = std::min(each.end - each.next, room - used - segment_header_bytes);
        const size_t first = block.bits + 8 * each.next;
        const uint8_t* bits =
            d_codec.encode(block.format, each.message.data(), block.seed, first + 8 * size) + first;
        uint8_t* bytes = write_segment_header(
            out + used, {d_user + parity_mark, size, block.frame,
                         place_of(block) | static_cast<uint32_t>(each.next), nullptr});
        std::fill_n(bytes, size, 0);
        for (size_t n = 0; n < 8 * size; ++n)
            bytes[n / 8] |= bits[n] << n % 8;
        used += segment_header_bytes + size;
        each.next += size;
        each.last_frame = frame;
    }
    return used;
}

void harq_receiver::keep(const phy::code_block& block, const int8_t* llrs)
{
    const size_t bytes = block.format.bytes;
    if (const uint8_t* message = d_failed.empty() ? nullptr
                                                  : d_codec.decode(block.format, llrs, block.seed,
                                                                   block.bits, bytes / 2)) {
        d_recovered.emplace_back(message, message + bytes);
        return;
    }
    const auto size = static_cast<double>(block.format.code.info_bits());
    const double lacking = std::max(1.07 * size - information_in(llrs, block.bits), 0.0);
    const double wanted = 1.2 * lacking + 0.025 * size;
    if (wanted > most_parity * size || block.bits > most_soft_values)
        return;
    if (d_failed.size() == acknowledgement::max_requests)
        d_failed.pop_front();
    d_failed.push_back({block, {llrs, llrs + block.bits}, 1 + static_cast<size_t>(wanted / 8)});
}

void harq_receiver::take(const uint8_t* message, size_t size)
{
    for_each_segment(message, size, [this](const segment& piece) {
        for (failure& each : d_failed)
            if (piece.user == d_user + parity_mark && piece.offset == each.block.frame &&
                piece.floor == (place_of(each.block) | each.held()))
                for (size_t n = 0, end = 8 * std::min(piece.length, each.wanted - each.held());
                     n < end; ++n)
                    each.llrs.push_back((piece.bytes[n / 8] >> n % 8 & 1U) != 0 ? -127 : 127);
    });
}

void harq_receiver::retry(uint32_t frame, const message_sink& sink)
{
    for (const std::vector<uint8_t>& message : std::exchange(d_recovered, {}))
        sink(message.data(), message.size());
    // The newest first, since its message may hold parity for an older one.
    for (size_t n = d_failed.size(); n-- > 0;) {
        failure& each = d_failed[n];
        const phy::code_block& block = each.block;
        bool over = frames_after(frame, block.frame) > patience_frames;
        if (each.held() == each.wanted) {
            const uint8_t* message =
                d_codec.decode(block.format, each.llrs.data(), block.seed, each.llrs.size());
            if (message != nullptr)
                sink(message, block.format.bytes);
            each.wanted += each.wanted / 2 + block.format.bytes / 12;
            over = message != nullptr || static_cast<double>(each.wanted) >
                                             most_parity * static_cast<double>(block.format.bytes);
        }
        if (over)
            d_failed.erase(d_failed.begin() + static_cast<std::ptrdiff_t>(n));
    }
}

std::vector<parity_request> harq_receiver::requests() const
{
    std::vector<parity_request> all;
    all.reserve(d_failed.size());
    for (const failure& each : d_failed)
        all.push_back(
            {each.block.frame, each.block.label, each.block.index, each.held(), each.wanted});
    return all;
}

} // namespace gr::mumimo::mac
