// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/constellation.h"

#include "kernels/pam.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>

namespace gr::mumimo::coding {

constellation::constellation(int bits, float period) : d_bits(bits), d_period(period)
{
    if (!exists(bits, period != 0))
        throw std::invalid_argument("there is no such constellation of " + std::to_string(bits) +
                                    " bits");
    if (period != 0)
        d_half_step = period / static_cast<float>(2 << (bits / 2));
    else if (bits > 1)
        d_half_step = std::sqrt(1.5F / static_cast<float>((1 << bits) - 1));
}

void constellation::map(const uint8_t* planes, size_t stride, cf* symbols, size_t count) const
{
    kernels::plane_list list{};
    for (int b = 0; b < d_bits; ++b)
        list[b] = planes + b * stride;
    if (d_bits == 0)
        std::fill_n(symbols, count, cf());
    else
        map(list, symbols, count, {});
}

void constellation::demap(const cf* symbols, const float* sinr, size_t count, int8_t* planes,
                          size_t stride) const
{
    if (d_bits != 0)
        kernels::demap_qam(symbols, sinr, count, d_bits, d_half_step, d_period != 0, planes,
                           stride);
}

void constellation::demap_exactly(const cf* symbols, const float* sinr, size_t count,
                                  int8_t* planes, size_t stride) const
{
    constexpr size_t piece = 512;
    const float step = 2 * d_half_step;
    const float middle = static_cast<float>((1 << d_bits / 2) - 1) / 2;
    std::array<float, piece> x;
    std::array<float, piece> sharpness;
    std::array<int8_t*, max_bits / 2> rows{};
    for (size_t done = 0; done < count && d_bits != 0; done += piece)
        for (size_t axis = 0, part = std::min(piece, count - done); axis < 2; ++axis) {
            const float* from = reinterpret_cast<const float*>(symbols + done) + axis;
            for (size_t n = 0; n < part; ++n) {
                x[n] = from[2 * n] / step + middle;
                sharpness[n] = sinr[done + n] * step * step;
            }
            for (int b = 0; b < d_bits / 2; ++b)
                rows[b] = planes + (2 * b + axis) * stride + done;
            kernels::demap_pam(x.data(), sharpness.data(), part, d_bits / 2, d_period != 0,
                               rows.data());
            for (int b = 0; b < d_bits / 2; ++b) // its labels are the complements of ours
                std::transform(rows[b], rows[b] + part, rows[b], std::negate<>());
        }
}

cf constellation::point(unsigned label) const
{
    std::array<uint8_t, max_bits> planes{};
    for (int b = 0; b < d_bits; ++b)
        planes[b] = (label >> b) & 1U;
    cf symbol;
    map(planes.data(), 1, &symbol, 1);
    return symbol;
}

} // namespace gr::mumimo::coding
