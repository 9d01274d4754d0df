// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/shaping.h"
#include "phy/payload_decoder.h"

namespace gr::mumimo::phy {

/// Decodes one user's subchannels of a frame with subbands.
class loaded_decoder
{
public:
    loaded_decoder(frame_layout layout, size_t user);

    /// `ports` holds the combiner's outputs. Passes on each block whose CRC holds. All the
    /// subchannels give one result, as stream 0, with an SINR only if every block decoded.
    std::vector<layer_result> decode(const frame_header& header, const combining& plan,
                                     const cf* const* ports,
                                     const payload_decoder::message_sink& sink);

    /// The first subchannel of the last frame, folded as the LDPC demapper saw it.
    const std::vector<cf>& symbols() const { return d_shown; }

private:
    void gather(const user_format::part& each, bool shaped, const layer& target, const cf* seen);
    void keep_shown(const user_format& format);
    size_t decode_ldpc(const user_format& format, uint32_t frame,
                       const payload_decoder::message_sink& sink);
    size_t decode_syndrome(const user_format& format, int iterations,
                           const payload_decoder::message_sink& sink);
    float measure(const user_format& format, bool shaped);

    frame_layout d_layout;
    size_t d_user;
    coding::loaded_pam d_pam;
    coding::block_codec d_codec;
    coding::syndrome_code d_syndrome;
    coding::trellis_quantiser d_quantiser;
    // In units of a point's spacing until the LDPC blocks are decoded, and then of the whole part.
    std::vector<float> d_samples;
    std::vector<float> d_sharpness;
    std::vector<float> d_points;
    std::vector<uint8_t> d_bits;
    std::vector<uint8_t> d_message;
    std::vector<cf> d_shown;
};

} // namespace gr::mumimo::phy
