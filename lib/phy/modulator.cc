// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/modulator.h"

#include "phy/preamble.h"
#include "phy/sequences.h"

namespace gr::mumimo::phy {

modulator::modulator(const frame_layout& layout)
    : d_layout(layout), d_fft(layout.fft_size, fft::direction::backward), d_header_codec(layout),
      d_map(layout.bins(layout.data_tones)), d_pilot_bins(layout.bins(layout.tracking_tones)),
      d_gain(1 / std::sqrt(static_cast<float>(layout.fft_size))), d_header(d_header_codec.cells()),
      d_cells(layout.tones())
{
    const size_t beams = layout.sounding_symbols;
    for (size_t t = 0; t < layout.tx; ++t) {
        for (size_t b = 0; b < beams; ++b)
            d_beams.push_back(beam(layout, b, t));
        for (size_t s = 0; s < layout.symbols(); ++s)
            for (size_t p = 0; p < layout.tracking_tones.size(); ++p)
                d_tracking.push_back(d_gain * d_beams[t * beams + p % beams] *
                                     tracking_point(s, p));

        std::vector<cf> lead = make_preamble(layout, t);
        lead.resize(layout.symbol_start(layout.first_header()));
        for (size_t s = 0; s < layout.sounding_symbols; ++s) {
            for (size_t k = 0; k < layout.tones(); ++k)
                d_cells[k] = d_beams[t * beams + s] * pilot_points(layout, s)[k];
            write_symbol(t, s, d_cells.data(), lead.data());
        }
        d_lead.push_back(std::move(lead));
    }
}

void modulator::write_symbol(size_t antenna, size_t symbol, const cf* cells, cf* frame)
{
    cf* bins = d_fft.input();
    d_map.scatter(cells, d_gain, bins);
    const cf* tracking = &d_tracking[(antenna * d_layout.symbols() + symbol) * d_pilot_bins.size()];
    for (const uint32_t bin : d_pilot_bins)
        bins[bin] = *tracking++;
    cf* out = frame + d_layout.symbol_start(symbol);
    d_fft.execute(out + d_layout.prefix);
    std::copy_n(out + d_layout.fft_size, d_layout.prefix, out);
}

void modulator::modulate(const frame_header& header, const cf* const* precoded, cf* const* out)
{
    write_lead(header, out);
    write_precoded(0, d_layout.symbols() - d_layout.first_pilot(), precoded, out);
}

void modulator::write_lead(const frame_header& header, cf* const* out)
{
    const size_t tones = d_layout.tones();
    d_header_codec.encode(header, d_header.data());
    for (size_t t = 0; t < d_layout.tx; ++t) {
        std::copy(d_lead[t].begin(), d_lead[t].end(), out[t]);
        const cf* beams = &d_beams[t * d_layout.sounding_symbols];
        for (size_t s = 0; s < d_layout.header_symbols; ++s) {
            for (size_t k = 0, b = header_beam(d_layout, s, 0); k < tones;
                 ++k, b = next_beam(d_layout, b))
                d_cells[k] = beams[b] * d_header[s * tones + k];
            write_symbol(t, d_layout.first_header() + s, d_cells.data(), out[t]);
        }
    }
}

void modulator::write_precoded(size_t first, size_t count, const cf* const* precoded,
                               cf* const* out)
{
    first += d_layout.first_pilot();
    for (size_t t = 0; t < d_layout.tx; ++t)
        for (size_t s = 0; s < count; ++s)
            write_symbol(t, first + s, precoded[t] + s * d_layout.tones(), out[t]);
}

} // namespace gr::mumimo::phy
