// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/code_block.h"

#include "coding/crc.h"
#include "kernels/bits.h"

#include <algorithm>
#include <array>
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

/// From each iteration's failed checks. Up to about 1% of all blocks would still have decoded.
bool stalls(const size_t* failures, size_t iteration, size_t z)
{
    constexpr size_t patience = 8;
    return iteration >= patience && 10 * failures[iteration] > ldpc_code::core_rows * z &&
           20 * failures[iteration] > 19 * failures[iteration - patience];
}

} // namespace

code_block_format::code_block_format(size_t bytes, int graph)
    : bytes(bytes), code(graph, 8 * (bytes + crc_bytes))
{
}

code_block_codec::code_block_codec()
    : d_whitened(max_bits / 8 + kernels::overrun), d_decoded(max_bits / 8 + kernels::overrun),
      d_info(max_bits + kernels::overrun), d_beliefs(max_bits + kernels::overrun)
{
}

const uint8_t* code_block_codec::encode(const code_block_format& format, const uint8_t* message,
                                        uint32_t seed, size_t sent)
{
    const size_t size = format.bytes + crc_bytes;
    std::copy_n(message, format.bytes, d_whitened.data());
    append_crc(d_whitened.data(), format.bytes);
    whiten(d_whitened.data(), size, seed);
    kernels::unpack_bits(d_whitened.data(), size, d_info.data());
    d_sent.resize(std::max(sent, d_sent.size()));
    d_encoder.encode(format.code, d_info.data(), d_sent.data(), sent);
    return d_sent.data();
}

const uint8_t* code_block_codec::decode(const code_block_format& format, const int8_t* llrs,
                                        uint32_t seed, size_t sent, size_t zeros)
{
    const size_t size = format.bytes + crc_bytes;
    const size_t first = format.bytes - zeros;
    if (zeros != 0) {
        std::fill_n(d_decoded.data(), size, 0);
        whiten(d_decoded.data(), size, seed);
        kernels::unpack_bits(&d_decoded[first], zeros, d_info.data());
    }
    d_decoder.load(format.code, llrs, sent, {d_info.data(), 8 * first, 8 * format.bytes});
    static_assert(max_iterations % 4 == 1, "the last iteration must end in a look");
    const size_t z = format.code.z();
    std::array<size_t, max_iterations> failures{};
    for (size_t step = 0; step < max_iterations * ldpc_code::core_rows; ++step) {
        const size_t failed = d_decoder.step();
        const size_t iteration = step / ldpc_code::core_rows;
        const bool ends = (step + 1) % ldpc_code::core_rows == 0;
        failures[iteration] += failed;
        // At lower rates the core's checks show progress too late.
        if (ends && sent < 2 * format.code.info_bits() && stalls(failures.data(), iteration, z))
            return nullptr;
        // The message is right while some parity bits are still wrong, and a look costs a step.
        if (32 * failed >= z && !(ends && (8 * failed < z || iteration % 4 == 0)))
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
