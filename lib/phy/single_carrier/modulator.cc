// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/single_carrier/modulator.h"

#include "kernels/fir.h"
#include "phy/frame/sequences.h"

#include <algorithm>

namespace gr::mumimo::phy {

namespace {

constexpr size_t half_pulse = slot_layout::pulse_reach;

} // namespace

single_carrier_modulator::single_carrier_modulator(const frame_grid& grid)
    : d_grid(grid), d_slots(grid), d_header_codec(grid), d_header(d_header_codec.most_cells()),
      d_pulse(2 * half_pulse + 2),
      d_symbols(grid.tx, std::vector<cf>(d_slots.symbols() + 2 * half_pulse))
{
    for (size_t n = 0; n <= 2 * half_pulse; ++n)
        d_pulse[n] = static_cast<float>(pulse(static_cast<double>(n) - half_pulse));
    const float share = 1 / std::sqrt(static_cast<float>(grid.tx));
    constexpr size_t shift = slot_layout::sounding_shift;
    const size_t period = d_slots.period;
    for (size_t t = 0; t < grid.tx; ++t) {
        for (size_t n = 0; n < period + shift; ++n)
            *symbol(t, n) = share * sounding_point(n + 2 * period - shift / 2 - t * shift, period);
        for (size_t m = 0; m < d_slots.tracking_blocks; ++m)
            for (size_t n = 0; n < d_slots.sent; ++n)
                *symbol(t, d_slots.tracking_start(m) + n) = share * tracking_point(n, t);
    }
}

cf* single_carrier_modulator::symbol(size_t antenna, size_t index)
{
    return &d_symbols[antenna][half_pulse + index];
}

void single_carrier_modulator::modulate(const frame_header& header, const cf* const* precoded,
                                        cf* const* out)
{
    const size_t size = d_grid.tones();
    d_header_codec.encode(header, d_header.data());
    for (size_t t = 0; t < d_grid.tx; ++t) {
        for (size_t b = 0; b < d_grid.header_symbols; ++b) {
            const cf weight = beam(d_grid, b, t);
            for (size_t n = 0; n < size; ++n)
                *symbol(t, d_slots.block_start(b) + n) = weight * d_header[b * size + n];
        }
        const cf* next = precoded[t];
        for (size_t b = d_grid.header_symbols; b < d_slots.blocks; ++b, next += d_slots.sent)
            std::copy_n(next, d_slots.sent, symbol(t, d_slots.block_start(b)));
        kernels::interpolate_by_two(d_pulse.data(), half_pulse + 1, d_symbols[t].data(), out[t],
                                    d_slots.symbols() + half_pulse);
    }
}

} // namespace gr::mumimo::phy
