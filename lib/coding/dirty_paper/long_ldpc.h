// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::coding {

/// Base graph 2 of 5G NR, lifted to any size by shifts of our own, and decoded by sum-product.
/// At a low rate, the standard's short blocks and min-sum each cost several tenths of a dB.
class long_ldpc
{
public:
    /// Below the graph's own rate, the codeword is sent again from its start.
    long_ldpc(size_t info_bits, size_t sent_bits);

    void encode(const uint8_t* info, uint8_t* sent);
    /// `odds` are P(0) / P(1) of the bits sent.
    void decode(const float* odds, int iterations, uint8_t* info);

private:
    struct edge {
        size_t column;
        size_t shift; ///< check i of the row reads bit (i + shift) mod z of the column
    };
    using row = std::vector<edge>;

    void draw_shifts();
    size_t place_of(size_t sent) const;
    void add_to_sum(const edge& each);
    void update(const row& edges, float* messages);
    bool core_holds();

    size_t d_info_bits;
    size_t d_sent_bits;
    size_t d_z;
    std::vector<row> d_rows;
    std::vector<uint8_t> d_bits; // [column][z], as the next
    std::vector<float> d_odds;
    std::vector<float> d_messages; // [edge][z], as P(0) - P(1)
    std::vector<uint8_t> d_sum;
    std::vector<float> d_inputs; // of one row
    std::vector<float> d_beliefs;
    std::vector<float> d_products;
};

} // namespace gr::mumimo::coding
