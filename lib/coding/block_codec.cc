// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/block_codec.h"

#include "coding/crc.h"
#include "kernels/bits.h"

#include <algorithm>
#include <functional>
#include <random>

namespace gr::mumimo::coding {

namespace {

constexpr size_t max_bits = 22 * ldpc_code::max_lifting;
constexpr size_t whitening_starts = 8191;

void whiten(uint8_t* bytes, size_t size, uint32_t seed)
{
    static const std::vector<uint8_t> sequence = [] {
        std::mt19937 random(1); // part of the format
        std::vector<uint8_t> drawn(whitening_starts + max_bits / 8);
        for (uint8_t& byte : drawn)
            byte = static_cast<uint8_t>(random());
        return drawn;
    }();
    std::transform(bytes, bytes + size, &sequence[seed % whitening_starts], bytes,
                   std::bit_xor<>());
}

} // namespace

block_format::block_format(size_t bytes, size_t symbols, constellation points, int graph)
    : bytes(bytes), symbols(symbols), points(points), code(graph, 8 * (bytes + crc_bytes))
{
}

block_codec::block_codec()
    : d_whitened(max_bits / 8 + kernels::overrun), d_decoded(max_bits / 8 + kernels::overrun),
      d_info(max_bits + kernels::overrun), d_beliefs(max_bits + kernels::overrun)
{
}

void block_codec::encode(const block_format& format, const uint8_t* message, uint32_t seed,
                         cf* symbols)
{
    format.points.map(encode(format, message, seed), format.symbols, symbols, format.symbols);
}

const uint8_t* block_codec::encode(const block_format& format, const uint8_t* message,
                                   uint32_t seed)
{
    const size_t size = format.bytes + crc_bytes;
    std::copy_n(message, format.bytes, d_whitened.data());
    append_crc(d_whitened.data(), format.bytes);
    whiten(d_whitened.data(), size, seed);
    kernels::unpack_bits(d_whitened.data(), size, d_info.data());
    const size_t sent = format.symbols * format.points.bits();
    d_sent.resize(std::max(sent, d_sent.size()));
    d_encoder.encode(format.code, d_info.data(), d_sent.data(), sent);
    return d_sent.data();
}

const uint8_t* block_codec::decode(const block_format& format, const int8_t* planes, size_t stride,
                                   uint32_t seed)
{
    const size_t size = format.bytes + crc_bytes;
    const size_t sent = format.symbols * format.points.bits();
    if (stride != format.symbols) {
        d_llrs.resize(std::max(sent, d_llrs.size()));
        for (int b = 0; b < format.points.bits(); ++b)
            std::copy_n(planes + b * stride, format.symbols, d_llrs.data() + b * format.symbols);
        planes = d_llrs.data();
    }
    d_decoder.load(format.code, planes, sent);
    for (size_t left = max_iterations * ldpc_code::core_rows; left-- > 0;) {
        d_decoder.step();
        if (!d_decoder.converged() && left > 0)
            continue;
        d_decoder.info_beliefs(d_beliefs.data());
        kernels::pack_signs(d_beliefs.data(), size, d_decoded.data());
        whiten(d_decoded.data(), size, seed);
        if (crc_holds(d_decoded.data(), format.bytes))
            return d_decoded.data();
    }
    return nullptr;
}

} // namespace gr::mumimo::coding
