// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/plumbing.h"
#include "phy/widely_linear.h"

namespace gr::mumimo::blocks {

/// Designs a frame's filters, and turns the antennas' payload into the decoder's ports.
class combining
{
public:
    combining(phy::frame_layout layout, phy::detector method)
        : d_layout(std::move(layout)), d_method(method)
    {
    }

    /// It leaves alone the ports that no layer has.
    std::shared_ptr<combined_frame> combine(const std::shared_ptr<const estimated_frame>& estimated,
                                            const cf* const* in, cf* const* out)
    {
        const phy::frame_estimate& estimate = estimated->estimate;
        const int user = estimated->user;
        auto frame = std::make_shared<combined_frame>(combined_frame{
            estimated, d_method,
            d_layout.loaded()
                ? phy::design_loaded_combining(d_layout, estimate.header.loading, user,
                                               estimate.precoded.data(), estimate.sync.noise)
                : phy::design_combining(estimate.header, user, d_method, estimate.precoded.data(),
                                        d_layout.tones(), d_layout.rx_antennas[user],
                                        estimate.sync.noise)});
        const std::vector<phy::layer>& layers = frame->combining.layers;
        const size_t cells = d_layout.payload_cells();
        const bool real = estimate.header.real();
        d_unfolded.resize(real ? layers.size() * cells : 0);
        std::array<cf*, phy::max_layers> filtered{};
        for (size_t l = 0; l < layers.size(); ++l)
            filtered[l] = real ? &d_unfolded[l * cells] : out[layers[l].port];
        frame->combining.weights.apply(in, filtered.data(), cells);
        for (size_t l = 0; l < layers.size() && real; ++l) {
            cf* port = out[layers[l].port];
            if (!layers[l].second_half)
                std::fill_n(port, cells, cf());
            phy::fold_real(d_layout, filtered[l], port + layers[l].offset(d_layout));
        }
        return frame;
    }

private:
    phy::frame_layout d_layout;
    phy::detector d_method;
    std::vector<cf> d_unfolded;
};

} // namespace gr::mumimo::blocks
