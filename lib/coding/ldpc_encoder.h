// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_code.h"

namespace gr::mumimo::coding {

/// Working memory for encoding any ldpc_code. Bits are held one to a byte.
class ldpc_encoder
{
public:
    ldpc_encoder();

    /// Encodes code.info_bits() bits and writes the first `sent` rate-matched ones.
    void encode(const ldpc_code& code, const uint8_t* info, uint8_t* out, size_t sent);

private:
    uint8_t* column(size_t index);
    void solve(const ldpc_code& code, size_t row, size_t unknown);
    void store(size_t index, size_t shift, size_t z);

    std::vector<uint8_t> d_columns; // each column twice in a row, so a rotation is an offset
    std::vector<uint8_t> d_sum; // the last one taken, then each core row's of its information bits
};

} // namespace gr::mumimo::coding
