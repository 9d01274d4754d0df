// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/dirty_paper/shaping.h"
#include "phy/payload/demapper.h"
#include "phy/payload/fixed_rate.h"

#include <functional>

namespace gr::mumimo::phy {

struct codeword_result {
    size_t label = 0;
    size_t blocks = 0;
    size_t failures = 0;
    /// Measured against some of the blocks that decoded: the mean over tones of the dB values.
    /// Where that could not be done, what the pilots showed, or in version 1 NaN.
    float sinr_db = 0;
};

/// Decodes a user's codewords in order, coding each again to cancel it from the later ones.
class payload_decoder
{
public:
    using message_sink = std::function<void(const uint8_t*, size_t)>;
    /// Sees each code block's soft values, and whether it decoded.
    using observer = std::function<void(const code_block&, const int8_t*, bool)>;

    payload_decoder(frame_grid grid, size_t user, observer heard = {});

    /// `ports` holds the combiner's outputs. Passes on each block whose CRC holds.
    std::vector<codeword_result> decode(const frame_header& header, const combiner& filters,
                                        const cf* const* ports, const message_sink& sink);

    /// The start of the last frame's first private codeword, or its common one, as demapped.
    const std::vector<cf>& shown(bool common) const { return d_shown[common ? 1 : 0]; }

private:
    codeword_result decode_codeword(const frame_header& header, size_t index,
                                    const message_sink& sink);
    size_t decode_blocks(const codeword_layout& layout, bool whole, const message_sink& sink);
    void reweigh_tones(const subchannel& part);
    size_t decode_cosets(const codeword_layout& layout, bool hopeful, const message_sink& sink);
    void subtract_points(const subchannel& part, codeword_layout::slice cells, cf* rebuilt);
    float measure(const codeword_layout& layout);

    frame_grid d_grid;
    size_t d_user;
    observer d_heard;
    payload_demapper d_demapper;
    coding::code_block_codec d_codec;
    coding::syndrome_code d_syndrome;
    fixed_rate_coder d_fixed_rate;
    coding::trellis_quantiser d_quantiser;
    std::array<std::vector<cf>, 2> d_shown;
    std::vector<size_t> d_measured; // code blocks
    std::vector<int8_t> d_llrs;
    std::vector<uint8_t> d_planes;
    std::vector<uint8_t> d_bits;
    std::vector<cf> d_points;
    std::vector<float> d_line;
    std::vector<float> d_sharpness;
};

} // namespace gr::mumimo::phy
