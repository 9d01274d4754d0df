// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"
#include "kernels/tone_map.h"
#include "phy/frame/header_codec.h"

namespace gr::mumimo::phy {

/// Builds the samples of a frame after its preamble. The transform is unitary, so a tone's power is
/// that of its input.
class ofdm_modulator
{
public:
    explicit ofdm_modulator(const frame_grid& grid);

    /// Tones of each antenna that one frame takes.
    size_t taken() const { return d_grid.precoded_cells(); }

    /// For each antenna, turns taken() inputs into samples.
    void modulate(const frame_header& header, const cf* const* precoded, cf* const* out);

    /// The same in parts: `count` symbols of the inputs at a time, and last all that is not
    /// precoded.
    void write_precoded(size_t first, size_t count, const cf* const* precoded, cf* const* out);
    void write_rest(const frame_header& header, cf* const* out);

private:
    size_t start_of(size_t symbol) const { return symbol * d_grid.symbol_length(); }
    void write_symbol(size_t antenna, size_t symbol, const cf* cells, cf* frame);

    frame_grid d_grid;
    kernels::fft d_fft;
    header_codec d_header_codec;
    kernels::tone_map d_map;
    std::vector<uint32_t> d_pilot_bins;
    float d_gain;
    std::vector<cf> d_beams;             // [antenna][beam]
    std::vector<cf> d_tracking;          // [antenna][symbol][tracking tone]
    std::vector<std::vector<cf>> d_lead; // each antenna's sounding
    std::vector<std::vector<cf>> d_tail; // and its closing sounding
    std::vector<cf> d_header;
    std::vector<cf> d_cells;
};

} // namespace gr::mumimo::phy
