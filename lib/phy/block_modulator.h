// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/block_layout.h"
#include "phy/frame_header.h"

namespace gr::mumimo::phy {

/// Builds the samples of a single-carrier frame. A symbol's energy is the power of its input.
class block_modulator
{
public:
    explicit block_modulator(const frame_layout& layout);

    /// Samples of each antenna that one frame takes.
    size_t taken() const { return (d_blocks.blocks - d_layout.header_symbols) * d_blocks.sent; }

    /// For each antenna, turns taken() inputs into layout.frame_length samples.
    void modulate(const frame_header& header, const cf* const* precoded, cf* const* out);

private:
    cf* symbol(size_t antenna, size_t index);

    frame_layout d_layout;
    block_layout d_blocks;
    header_codec d_header_codec;
    std::vector<cf> d_header;
    std::vector<cf> d_pulse;
    std::vector<std::vector<cf>> d_preambles;
    std::vector<std::vector<cf>> d_impulses; // each antenna's symbols, on every second sample
};

} // namespace gr::mumimo::phy
