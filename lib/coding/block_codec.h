// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"
#include "coding/ldpc_decoder.h"
#include "coding/ldpc_encoder.h"

namespace gr::mumimo::coding {

/// A message of `bytes` bytes, with its CRC, LDPC-coded onto `symbols` constellation points.
struct block_format {
    block_format(size_t bytes, size_t symbols, constellation points, int graph);

    size_t bytes;
    size_t symbols;
    constellation points;
    ldpc_code code;
};

/// Codes and decodes blocks of any format: CRC, whitening, LDPC, rate matching and mapping.
/// Blocks sent side by side need different `seed`s, or equal messages give equal symbols.
class block_codec
{
public:
    static constexpr int max_iterations = 25;

    block_codec();

    void encode(const block_format& format, const uint8_t* message, uint32_t seed, cf* symbols);
    /// The same without the mapping. The bits are valid until the next encode().
    const uint8_t* encode(const block_format& format, const uint8_t* message, uint32_t seed);

    /// Decodes from planes of soft values. Returns the message, valid until the next decode(),
    /// or null if its CRC never held.
    const uint8_t* decode(const block_format& format, const int8_t* planes, size_t stride,
                          uint32_t seed);

private:
    ldpc_encoder d_encoder;
    ldpc_decoder d_decoder;
    std::vector<uint8_t> d_whitened;
    std::vector<uint8_t> d_decoded;
    std::vector<uint8_t> d_info;
    std::vector<int8_t> d_beliefs;
    std::vector<uint8_t> d_sent;
    std::vector<int8_t> d_llrs;
};

} // namespace gr::mumimo::coding
