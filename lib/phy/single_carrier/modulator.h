// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/header_codec.h"
#include "phy/frame/slots.h"

namespace gr::mumimo::phy {

/// Builds the samples of a single-carrier frame after its preamble. A symbol's energy is the power
/// of its input.
class single_carrier_modulator
{
public:
    explicit single_carrier_modulator(const frame_grid& grid);

    /// Samples of each antenna that one frame takes.
    size_t taken() const { return (d_slots.blocks - d_grid.header_symbols) * d_slots.sent; }

    /// For each antenna, turns taken() inputs into samples.
    void modulate(const frame_header& header, const cf* const* precoded, cf* const* out);

private:
    cf* symbol(size_t antenna, size_t index);

    frame_grid d_grid;
    slot_layout d_slots;
    header_codec d_header_codec;
    std::vector<cf> d_header;
    std::vector<float> d_pulse;
    std::vector<std::vector<cf>> d_symbols; // each antenna's, with the pulse's reach at both ends
};

} // namespace gr::mumimo::phy
