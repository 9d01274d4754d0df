// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/constellation.h"

#include "kernels/qam.h"

#include <array>
#include <stdexcept>
#include <string>

namespace gr::mumimo::coding {

constellation::constellation(int bits, bool repeats) : d_bits(bits), d_repeats(repeats)
{
    if (bits != 1 && bits != 2 && bits != 4 && bits != 6 && bits != 8)
        throw std::invalid_argument("bits must be 1, 2, 4, 6 or 8; got " + std::to_string(bits));
    if (bits == 1 && repeats)
        throw std::invalid_argument("bits must be at least 2 behind a modulo encoder");
    if (repeats)
        d_half_step = modulo_period / static_cast<float>(2 << (bits / 2));
    else if (bits > 1)
        d_half_step = std::sqrt(1.5F / static_cast<float>((1 << bits) - 1));
}

void constellation::map(const uint8_t* planes, size_t stride, cf* symbols, size_t count) const
{
    kernels::map_qam(planes, stride, d_bits, d_half_step, symbols, count);
}

void constellation::demap(const cf* symbols, const float* sinr, size_t count, int8_t* planes,
                          size_t stride) const
{
    kernels::demap_qam(symbols, sinr, count, d_bits, d_half_step, d_repeats, planes, stride);
}

cf constellation::point(unsigned label) const
{
    std::array<uint8_t, 8> planes{};
    for (int b = 0; b < d_bits; ++b)
        planes[b] = (label >> b) & 1U;
    cf symbol;
    map(planes.data(), 1, &symbol, 1);
    return symbol;
}

} // namespace gr::mumimo::coding
