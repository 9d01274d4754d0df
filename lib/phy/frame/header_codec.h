// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/code_block.h"
#include "phy/frame/plan.h"

namespace gr::mumimo::phy {

/// Codes headers in any of the grid's formats.
class header_codec
{
public:
    enum class outcome { decoded, undecodable, other_version, other_config };

    explicit header_codec(frame_grid grid);
    /// With the CRC.
    static size_t coded_bits(const frame_grid& grid);
    size_t cells(size_t format) const
    {
        return d_grid.header_formats[format].symbols * d_grid.tones();
    }
    size_t most_cells() const { return cells(d_grid.header_formats.size() - 1); }

    void encode(const frame_header& header, cf* symbols);
    outcome decode(size_t format, const cf* symbols, const float* sinr, frame_header& header);
    /// The first step of encode(), and the last of decode(), which takes any bytes.
    static std::vector<uint8_t> serialize(const frame_grid& grid, const frame_header& header);
    static outcome parse(const frame_grid& grid, const uint8_t* bytes, size_t size,
                         frame_header& header);

private:
    frame_grid d_grid;
    coding::code_block_format d_code;
    coding::code_block_codec d_codec;
    std::vector<int8_t> d_planes;
};

} // namespace gr::mumimo::phy
