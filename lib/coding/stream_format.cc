// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/stream_format.h"

#include "coding/crc.h"

namespace gr::mumimo::coding {

bool mcs::valid() const
{
    const bool square = bits == 2 || bits == 4 || bits == 6 || bits == 8;
    return (square || (bits == 1 && !modulo && !real)) && !(real && modulo) && rate >= min_rate &&
           rate <= max_rate;
}

std::optional<stream_format> segment(const mcs& scheme, size_t symbols, size_t min_bytes)
{
    if (!scheme.valid())
        return std::nullopt;
    const auto info_bits = [&](size_t count) {
        return count * scheme.bits * scheme.rate / mcs::rate_steps;
    };
    const double rate = static_cast<double>(scheme.rate) / mcs::rate_steps;
    const int graph = ldpc_code::choose_graph(info_bits(symbols), rate);
    const size_t blocks =
        std::max<size_t>(1, ceil_div(info_bits(symbols), ldpc_code::max_info_bits(graph)));
    const size_t bytes = info_bits(symbols / blocks) / 8;
    if (bytes < min_bytes + crc_bytes)
        return std::nullopt;
    const constellation points(scheme.bits, scheme.modulo);
    return stream_format{blocks, block_format(bytes - crc_bytes, symbols / blocks, points, graph)};
}

} // namespace gr::mumimo::coding
