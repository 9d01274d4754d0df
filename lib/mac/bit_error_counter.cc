// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/bit_error_counter.h"

#include "kernels/bits.h"

namespace gr::mumimo::mac {

namespace {

/// More than the buffers between the ends hold.
constexpr uint32_t kept_frames = 64;

} // namespace

void bit_error_counter::sent(const phy::code_block& block, const uint8_t* bits)
{
    const std::lock_guard lock(d_mutex);
    while (!d_sent.empty() && block.frame - std::get<0>(d_sent.begin()->first) > kept_frames)
        d_sent.erase(d_sent.begin());
    d_sent[{block.frame, block.user, block.label, block.index}].assign(bits, bits + block.bits);
}

void bit_error_counter::heard(size_t user, const phy::code_block& block, const int8_t* llrs)
{
    const std::lock_guard lock(d_mutex);
    const auto found = d_sent.find({block.frame, block.user, block.label, block.index});
    if (found == d_sent.end() || found->second.size() != block.bits)
        return;
    d_tallies[user].bits += block.bits;
    d_tallies[user].half_errors += kernels::half_errors(llrs, found->second.data(), block.bits);
    if (block.user >= 0)
        d_sent.erase(found);
}

std::optional<double> bit_error_counter::rate(size_t user)
{
    const std::lock_guard lock(d_mutex);
    const tally& own = d_tallies[user];
    if (own.bits == 0)
        return std::nullopt;
    return static_cast<double>(own.half_errors) / 2 / static_cast<double>(own.bits);
}

} // namespace gr::mumimo::mac
