// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/modulator.h"

#include "phy/frame/sequences.h"

namespace gr::mumimo::phy {

ofdm_modulator::ofdm_modulator(const frame_grid& grid)
    : d_grid(grid), d_fft(grid.fft_size, kernels::fft::direction::backward), d_header_codec(grid),
      d_map(grid.bins(grid.data_tones)), d_pilot_bins(grid.bins(grid.tracking_tones)),
      d_gain(1 / std::sqrt(static_cast<float>(grid.fft_size))),
      d_header(d_header_codec.most_cells()), d_cells(grid.tones())
{
    const size_t beams = grid.beams();
    for (size_t t = 0; t < grid.tx; ++t) {
        for (size_t b = 0; b < beams; ++b)
            d_beams.push_back(beam(grid, b, t));
        for (size_t s = 0; s < grid.symbols(); ++s)
            for (size_t p = 0; p < grid.tracking_tones.size(); ++p)
                d_tracking.push_back(d_gain * d_beams[t * beams + p % beams] *
                                     tracking_point(s, p));

        std::vector<cf> frame(start_of(grid.symbols()));
        for (size_t s = 0; s < beams / grid.comb; ++s) {
            for (size_t k = 0; k < grid.tones(); ++k)
                d_cells[k] =
                    d_beams[t * beams + sounding_beam(grid, s, k)] * pilot_points(grid, s)[k];
            if (s < grid.sounding_symbols)
                write_symbol(t, s, d_cells.data(), frame.data());
            if (grid.closing_symbols != 0)
                write_symbol(t, grid.first_closing() + s, d_cells.data(), frame.data());
        }
        d_lead.emplace_back(frame.data(), frame.data() + start_of(grid.sounding_symbols));
        d_tail.emplace_back(frame.data() + start_of(grid.first_closing()),
                            frame.data() + frame.size());
    }
}

void ofdm_modulator::write_symbol(size_t antenna, size_t symbol, const cf* cells, cf* frame)
{
    symbol = d_grid.air_order[symbol];
    cf* bins = d_fft.input();
    d_map.scatter(cells, d_gain, bins);
    const cf* tracking = &d_tracking[(antenna * d_grid.symbols() + symbol) * d_pilot_bins.size()];
    for (const uint32_t bin : d_pilot_bins)
        bins[bin] = *tracking++;
    cf* out = frame + start_of(symbol);
    d_fft.execute(out + d_grid.prefix);
    std::copy_n(out + d_grid.fft_size, d_grid.prefix, out);
}

void ofdm_modulator::modulate(const frame_header& header, const cf* const* precoded, cf* const* out)
{
    write_precoded(0, d_grid.first_closing() - d_grid.first_pilot(), precoded, out);
    write_rest(header, out);
}

void ofdm_modulator::write_rest(const frame_header& header, cf* const* out)
{
    const size_t tones = d_grid.tones();
    d_header_codec.encode(header, d_header.data());
    for (size_t t = 0; t < d_grid.tx; ++t) {
        std::copy(d_lead[t].begin(), d_lead[t].end(), out[t]);
        std::copy_backward(d_tail[t].begin(), d_tail[t].end(), out[t] + start_of(d_grid.symbols()));
        const cf* beams = &d_beams[t * d_grid.beams()];
        for (size_t s = 0; s < d_grid.header_formats[header.format].symbols; ++s) {
            for (size_t k = 0; k < tones; ++k)
                d_cells[k] = beams[header_beam(d_grid, s, k)] * d_header[s * tones + k];
            write_symbol(t, d_grid.first_header() + s, d_cells.data(), out[t]);
        }
    }
}

void ofdm_modulator::write_precoded(size_t first, size_t count, const cf* const* precoded,
                                    cf* const* out)
{
    first += d_grid.first_pilot();
    for (size_t t = 0; t < d_grid.tx; ++t)
        for (size_t s = 0; s < count; ++s)
            write_symbol(t, first + s, precoded[t] + s * d_grid.tones(), out[t]);
}

} // namespace gr::mumimo::phy
