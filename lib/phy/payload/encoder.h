// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/dirty_paper/shaping.h"
#include "phy/payload/fixed_rate.h"
#include "phy/spatial/precoding.h"

#include <functional>

namespace gr::mumimo::phy {

/// Turns a plan's codewords into its streams. It also cancels, one stream after another, since the
/// dirty-paper code must see all of a codeword's interference before it sends any of it.
class payload_encoder
{
public:
    /// Fills the message of one of a codeword's blocks.
    using message_source = std::function<void(const codeword&, uint8_t*, size_t)>;
    /// Sees each code block's message, and then its coded bits.
    using observer = std::function<void(const code_block&, const uint8_t*, const uint8_t*)>;

    explicit payload_encoder(frame_grid grid, observer coded = {});

    /// Writes grid.precoded_cells() symbols, with the dedicated pilots, to each private stream
    /// and the common one.
    void encode(const frame_plan& plan, const message_source& source, cf* const* streams);

private:
    struct trellis_part {
        coding::syndrome_code code; // one for each codeword, to keep its interleaver
        std::vector<float> line;
    };

    void choose_points(const codeword& word, const codeword_layout& layout,
                       const message_source& source, bool at_once);
    void map_block(const codeword_layout& layout, size_t block, const uint8_t* bits);
    void map_planes(const codeword_layout& layout);
    void clear_payloads(const frame_header& header);
    void choose_cosets(const codeword& word, size_t index, const message_source& source);
    void silence_other_turns(const frame_header& header, cf* const* streams) const;
    void cancel(const frame_plan& plan, size_t stream);
    void cancel_at_fixed_rate(const frame_plan& plan, size_t stream, const message_source& source);
    void quantise(size_t index, size_t stream);

    frame_grid d_grid;
    observer d_coded;
    std::vector<std::vector<cf>> d_pilots;
    std::vector<cf*> d_payloads;
    std::vector<codeword_layout> d_layouts;
    std::vector<trellis_part> d_trellises;
    coding::code_block_codec d_codec;
    fixed_rate_coder d_fixed_rate;
    coding::trellis_quantiser d_quantiser;
    std::vector<uint8_t> d_message;
    std::vector<uint8_t> d_bits;
    std::vector<cf> d_symbols;
};

} // namespace gr::mumimo::phy
