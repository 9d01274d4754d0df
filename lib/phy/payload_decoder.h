// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/combiner.h"

#include <functional>

namespace gr::mumimo::phy {

struct layer_result {
    size_t stream = 0;
    size_t blocks = 0;
    size_t failures = 0;
    /// Measured against some of the blocks that decoded: the mean over tones of the dB values.
    /// NaN when none did.
    float sinr_db = 0;
};

/// What to multiply one tone by, from the training symbols that `seen` and `sent` begin with.
///
/// Before its modulo, a symbol is as large as the interference that was cancelled, and so is the
/// harm of an error in its gain. The training cells are that large too, which makes them the
/// better pilots once the dedicated ones have told which copy of the square each lies in.
cf trained_gain(const frame_layout& layout, const cf* seen, const cf* sent, size_t symbols);

/// Decodes a user's layers in order, coding each again to cancel it from the later ones.
class payload_decoder
{
public:
    using message_sink = std::function<void(const uint8_t*, size_t)>;

    explicit payload_decoder(frame_layout layout);

    /// `ports` holds the combiner's outputs. Passes on each block whose CRC holds.
    std::vector<layer_result> decode(uint32_t frame, const combining& plan, const cf* const* ports,
                                     const message_sink& sink);

    /// A layer of the last frame as the demapper saw it. Valid while `ports` is.
    const cf* symbols(size_t index) const { return d_layers[index].seen; }

private:
    struct work {
        const cf* seen = nullptr;
        std::vector<cf> cleaned;
        std::vector<cf> rebuilt;
    };

    const cf* cancel(const layer& target, size_t known, const cf* combined, std::vector<cf>& out);
    void rescale(const layer& target, const cf* seen, cf* out);
    bool prepare(const combining& plan, size_t index, const cf* const* ports, size_t block_symbols);
    layer_result decode_layer(uint32_t frame, const combining& plan, size_t index,
                              const cf* const* ports, const message_sink& sink);
    void rebuild_from_signs(const coding::block_format& format, const int8_t* planes, size_t stride,
                            cf* out);
    float measure(const work& done, const layer& target, size_t block_symbols);

    frame_layout d_layout;
    size_t d_cells; // of the layer in hand
    coding::block_codec d_codec;
    kernels::tone_matrix d_canceller;
    std::vector<work> d_layers;
    std::vector<float> d_sinr;
    std::vector<int8_t> d_planes;
    std::vector<uint8_t> d_signs;
    std::vector<bool> d_measured;
    std::vector<size_t> d_counts;
    std::vector<cf> d_error;
    std::vector<float> d_squares;
};

} // namespace gr::mumimo::phy
