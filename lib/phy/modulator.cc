// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/modulator.h"

#include "kernels/elementwise.h"
#include "phy/preamble.h"
#include "phy/sequences.h"

namespace gr::mumimo::phy {

modulator::modulator(const frame_layout& layout)
    : d_layout(layout), d_fft(layout.fft_size, fft::direction::backward), d_header_codec(layout),
      d_header(d_header_codec.cells()), d_cells(layout.tones())
{
    for (const int tone : layout.data_tones)
        d_bins.push_back(layout.bin(tone));
    const size_t beams = layout.sounding_symbols;
    for (size_t t = 0; t < layout.tx; ++t) {
        for (size_t b = 0; b < beams; ++b)
            d_beams.push_back(beam(layout, b, t));
        for (size_t s = 0; s < layout.symbols(); ++s)
            for (size_t p = 0; p < layout.tracking_tones.size(); ++p)
                d_tracking.push_back(d_beams[t * beams + p % beams] * tracking_point(s, p));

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
    for (size_t k = 0; k < d_bins.size(); ++k)
        bins[d_bins[k]] = cells[k];
    const size_t pilots = d_layout.tracking_tones.size();
    const cf* tracking = &d_tracking[(antenna * d_layout.symbols() + symbol) * pilots];
    for (size_t p = 0; p < pilots; ++p)
        bins[d_layout.bin(d_layout.tracking_tones[p])] = tracking[p];

    const cf* body = d_fft.execute();
    const size_t size = d_layout.fft_size;
    const float gain = 1 / std::sqrt(static_cast<float>(size));
    cf* out = frame + d_layout.symbol_start(symbol);
    kernels::scale(body + size - d_layout.prefix, gain, out, d_layout.prefix);
    kernels::scale(body, gain, out + d_layout.prefix, size);
}

void modulator::modulate(const frame_header& header, const cf* const* precoded, cf* const* out)
{
    const size_t tones = d_layout.tones();
    d_header_codec.encode(header, d_header.data());
    for (size_t t = 0; t < d_layout.tx; ++t) {
        std::copy(d_lead[t].begin(), d_lead[t].end(), out[t]);
        const cf* beams = &d_beams[t * d_layout.sounding_symbols];
        for (size_t s = 0; s < d_layout.header_symbols; ++s) {
            for (size_t k = 0; k < tones; ++k)
                d_cells[k] = beams[header_beam(d_layout, s, k)] * d_header[s * tones + k];
            write_symbol(t, d_layout.first_header() + s, d_cells.data(), out[t]);
        }
        for (size_t s = d_layout.first_pilot(); s < d_layout.symbols(); ++s)
            write_symbol(t, s, precoded[t] + (s - d_layout.first_pilot()) * tones, out[t]);
    }
}

} // namespace gr::mumimo::phy
