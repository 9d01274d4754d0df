// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::coding {

/// Lays the bits of equal code blocks onto real samples that differ in how many bits they take.
///
/// A sample's bits are the Gray label of one of the points 0 to 2^bits - 1. The blocks take turns
/// bit by bit, so that all meet one mix of samples, and each begins on the surest bits.
class loaded_pam
{
public:
    static constexpr int max_bits = 5;

    struct run {
        size_t count;
        int bits; ///< 0 to max_bits
        bool repeats;
    };

    static size_t capacity(const std::vector<run>& runs);

    void configure(const std::vector<run>& runs, size_t blocks);
    size_t block_bits() const { return d_block_bits; }

    void set_block(size_t block, const uint8_t* bits);
    /// Writes each sample's point, from the blocks as last set.
    void map(float* points);

    void demap(const float* samples, const float* sharpness);
    /// Valid until the next call.
    const int8_t* soft_block(size_t block);
    /// Sets a block to the hard decisions of the last demap().
    void guess_block(size_t block);

private:
    std::vector<run> d_runs;
    std::vector<size_t> d_starts; // [run][bit]: where that plane lies among all the bits
    size_t d_blocks = 0;
    size_t d_block_bits = 0;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_indices;
    std::vector<int8_t> d_soft;
    std::vector<int8_t> d_block;
};

} // namespace gr::mumimo::coding
