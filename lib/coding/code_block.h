// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc_decoder.h"
#include "coding/ldpc_encoder.h"

namespace gr::mumimo::coding {

/// A message of `bytes` bytes and its CRC, in one word of an LDPC code.
struct code_block_format {
    code_block_format(size_t bytes, int graph);

    size_t bytes;
    ldpc_code code;
};

/// Codes and decodes code blocks of any format: CRC, whitening, LDPC and rate matching. Those sent
/// side by side need different `seed`s, or equal messages give equal symbols.
class code_block_codec
{
public:
    static constexpr int max_iterations = 25;

    code_block_codec();

    /// The first `sent` rate-matched bits, valid until the next encode().
    const uint8_t* encode(const code_block_format& format, const uint8_t* message, uint32_t seed,
                          size_t sent);

    /// Returns the message, valid until the next decode(), or null if its CRC never held. It
    /// takes the last `zeros` bytes to be zero, which lowers the code's rate.
    const uint8_t* decode(const code_block_format& format, const int8_t* llrs, uint32_t seed,
                          size_t sent, size_t zeros = 0);

private:
    ldpc_encoder d_encoder;
    ldpc_decoder d_decoder;
    std::vector<uint8_t> d_whitened;
    std::vector<uint8_t> d_decoded;
    std::vector<uint8_t> d_info;
    std::vector<int8_t> d_beliefs;
    std::vector<uint8_t> d_sent;
};

} // namespace gr::mumimo::coding
