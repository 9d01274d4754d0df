// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/shaping.h"
#include "phy/loading.h"
#include "phy/precoding.h"

#include <functional>

namespace gr::mumimo::phy {

/// Codes the payload of a frame with subbands. It also cancels, one stream after another, since
/// the dirty-paper code must see all of a codeword's interference before it sends any of it.
class loaded_encoder
{
public:
    /// Fills one of a user's messages.
    using message_source = std::function<void(size_t user, uint8_t*, size_t)>;

    explicit loaded_encoder(frame_layout layout);

    /// Writes layout.payload_cells() symbols to each stream.
    void encode(uint32_t frame, const frame_loading& loading, const precoding& weights,
                const message_source& source, cf* const* streams);

private:
    void choose_points(uint32_t frame, size_t user, bool shaped, const message_source& source);
    void send(size_t user, size_t stream, bool shaped, cf* out);

    frame_layout d_layout;
    std::vector<user_format> d_formats;
    std::vector<std::vector<float>> d_points;       // [user][sample]
    std::vector<coding::syndrome_code> d_syndromes; // one for each user, to keep its interleaver
    coding::loaded_pam d_pam;
    coding::block_codec d_codec;
    coding::trellis_quantiser d_quantiser;
    std::vector<uint8_t> d_message;
    std::vector<uint8_t> d_bits;
    std::vector<cf> d_correction; // minus the known interference
};

} // namespace gr::mumimo::phy
