// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/codeword.h"
#include "phy/spatial/combiner.h"

namespace gr::mumimo::phy {

/// Turns the combiner's outputs into a codeword's soft values. It takes out the layers decoded
/// before, and undoes the encoder's dither and scaling.
class payload_demapper
{
public:
    /// It keeps a reference to the grid, and until the next frame to the filters and the ports.
    explicit payload_demapper(const frame_grid& grid) : d_grid(grid) {}
    void start_frame(const combiner& filters, const cf* const* ports);

    void demap(const frame_header& header, const codeword_layout& layout);

    /// The mean over tones of the dB values.
    float pilots_sinr_db(const codeword_layout& layout) const;
    /// A payload of zeros for this subchannel's layer as it was sent, if later ones want that.
    cf* room_to_rebuild(const subchannel& part);

    // For the last codeword: each cell's symbol, on the trellis its SINR, and the subchannels'
    // planes.
    std::vector<cf> symbols;
    std::vector<float> sinr;
    std::vector<int8_t> soft;

private:
    size_t layer_of(const subchannel& part) const;
    const cf* cleaned(size_t index, size_t earlier);
    float mean_bits(const codeword_layout& layout, float offset) const;
    float confidence(const codeword_layout& layout) const;
    void weigh_tones(const subchannel& part, bool capped, float scale,
                     std::vector<float>& by_tone) const;
    void unfold(const subchannel& part, const cf* seen);
    bool search_jointly(const frame_header& header, const subchannel& part, float scale);

    struct work {
        std::optional<size_t> cancelled; // the earlier layers that `cleaned` has lost
        std::vector<cf> cleaned;
        std::vector<cf> rebuilt;
        std::vector<cf> gathered;
    };

    const frame_grid& d_grid;
    const combiner* d_filters = nullptr;
    const cf* const* d_ports = nullptr;
    std::array<work, max_layers> d_layers;
    kernels::tone_matrix d_canceller;
};

} // namespace gr::mumimo::phy
