// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/block_modulator.h"

#include "kernels/fir.h"
#include "phy/preamble.h"
#include "phy/sequences.h"

#include <algorithm>

namespace gr::mumimo::phy {

namespace {

constexpr size_t half_pulse = block_layout::pulse_reach;

} // namespace

block_modulator::block_modulator(const frame_layout& layout)
    : d_layout(layout), d_blocks(layout), d_header_codec(layout), d_header(d_header_codec.cells()),
      d_impulses(layout.tx, std::vector<cf>(2 * d_blocks.symbols() + 4 * half_pulse))
{
    for (size_t n = 0; n <= 2 * half_pulse; ++n)
        d_pulse.emplace_back(pulse(static_cast<double>(n) - half_pulse));
    const float share = 1 / std::sqrt(static_cast<float>(layout.tx));
    constexpr size_t shift = block_layout::sounding_shift;
    const size_t period = d_blocks.period;
    for (size_t t = 0; t < layout.tx; ++t) {
        d_preambles.push_back(make_preamble(layout, t));
        for (size_t n = 0; n < period + shift; ++n)
            *symbol(t, n) = share * sounding_point(n + 2 * period - shift / 2 - t * shift, period);
        for (size_t m = 0; m < d_blocks.tracking_blocks; ++m)
            for (size_t n = 0; n < d_blocks.sent; ++n)
                *symbol(t, d_blocks.tracking_start(m) + n) = share * tracking_point(n, t);
    }
}

cf* block_modulator::symbol(size_t antenna, size_t index)
{
    return &d_impulses[antenna][2 * half_pulse + 2 * index];
}

void block_modulator::modulate(const frame_header& header, const cf* const* precoded,
                               cf* const* out)
{
    const size_t size = d_layout.tones();
    d_header_codec.encode(header, d_header.data());
    for (size_t t = 0; t < d_layout.tx; ++t) {
        for (size_t b = 0; b < d_layout.header_symbols; ++b) {
            const cf weight = beam(d_layout, b, t);
            for (size_t n = 0; n < size; ++n)
                *symbol(t, d_blocks.block_start(b) + n) = weight * d_header[b * size + n];
        }
        const cf* next = precoded[t];
        for (size_t b = d_layout.header_symbols; b < d_blocks.blocks; ++b) {
            cf* block = symbol(t, d_blocks.block_start(b));
            for (size_t n = 0; n < d_blocks.sent; ++n)
                block[2 * n] = *next++;
        }
        cf* shaped = std::copy(d_preambles[t].begin(), d_preambles[t].end(), out[t]);
        const cf* impulses = d_impulses[t].data();
        kernels::matrix_fir(d_pulse.data(), 1, 1, d_pulse.size(), &impulses, &shaped,
                            2 * d_blocks.symbols() + 2 * half_pulse);
    }
}

} // namespace gr::mumimo::phy
