// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/loaded_pam.h"

#include "kernels/pam.h"

#include <algorithm>
#include <array>

namespace gr::mumimo::coding {

size_t loaded_pam::capacity(const std::vector<run>& runs)
{
    size_t bits = 0;
    for (const run& each : runs)
        bits += each.count * each.bits;
    return bits;
}

void loaded_pam::configure(const std::vector<run>& runs, size_t blocks)
{
    d_runs = runs;
    d_blocks = blocks;
    d_starts.assign(runs.size() * max_bits, 0);
    size_t total = 0;
    for (int bit = 0; bit < max_bits; ++bit)
        for (size_t r = 0; r < runs.size(); ++r) {
            d_starts[r * max_bits + bit] = total;
            total += bit < runs[r].bits ? runs[r].count : 0;
        }
    d_block_bits = blocks == 0 ? 0 : total / blocks;
    d_bits.assign(total, 0);
    d_soft.resize(total);
    d_block.resize(d_block_bits);
}

void loaded_pam::set_block(size_t block, const uint8_t* bits)
{
    uint8_t* out = d_bits.data() + block;
    for (size_t n = 0, count = d_block_bits, stride = d_blocks; n < count; ++n)
        out[n * stride] = bits[n];
}

void loaded_pam::map(float* points)
{
    for (size_t r = 0; r < d_runs.size(); ++r) {
        const size_t count = d_runs[r].count;
        d_indices.assign(count, 0);
        uint8_t* index = d_indices.data();
        for (int bit = 0; bit < d_runs[r].bits; ++bit) {
            const uint8_t* plane = &d_bits[d_starts[r * max_bits + bit]];
            for (size_t n = 0; n < count; ++n)
                index[n] = static_cast<uint8_t>(2 * index[n] + ((index[n] ^ plane[n]) & 1));
        }
        points = std::copy_n(index, count, points);
    }
}

void loaded_pam::demap(const float* samples, const float* sharpness)
{
    for (size_t r = 0, first = 0; r < d_runs.size(); first += d_runs[r++].count) {
        const run& each = d_runs[r];
        std::array<int8_t*, max_bits> planes{};
        for (int bit = 0; bit < each.bits; ++bit)
            planes[bit] = &d_soft[d_starts[r * max_bits + bit]];
        if (each.bits != 0)
            kernels::demap_pam(samples + first, sharpness + first, each.count, each.bits,
                               each.repeats, planes.data());
    }
}

const int8_t* loaded_pam::soft_block(size_t block)
{
    const int8_t* in = d_soft.data() + block;
    int8_t* out = d_block.data();
    for (size_t n = 0, count = d_block_bits, stride = d_blocks; n < count; ++n)
        out[n] = in[n * stride];
    return out;
}

void loaded_pam::guess_block(size_t block)
{
    for (size_t n = block; n < d_block_bits * d_blocks; n += d_blocks)
        d_bits[n] = d_soft[n] < 0 ? 1 : 0;
}

} // namespace gr::mumimo::coding
