// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/code_block.h"
#include "phy/frame/plan.h"

namespace gr::mumimo::phy {

/// Codes headers onto QPSK at a rate of 1/5 or less, or 1/3 for the longer ones of subbands.
class header_codec
{
public:
    static constexpr uint8_t version = 1;
    enum class outcome { decoded, undecodable, other_version, other_config };

    explicit header_codec(frame_grid grid);
    static size_t min_cells(const frame_grid& grid);
    size_t cells() const { return d_grid.header_symbols * d_grid.tones(); }

    void encode(const frame_header& header, cf* symbols);
    outcome decode(const cf* symbols, const float* sinr, frame_header& header);
    /// The first step of encode(), and the last of decode(), which takes any bytes.
    static std::vector<uint8_t> serialize(const frame_grid& grid, const frame_header& header);
    static outcome parse(const frame_grid& grid, const uint8_t* bytes, size_t size,
                         frame_header& header);

private:
    frame_grid d_grid;
    coding::code_block_format d_format;
    coding::code_block_codec d_codec;
    std::vector<int8_t> d_planes;
};

} // namespace gr::mumimo::phy
