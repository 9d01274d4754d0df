// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"
#include "phy/frame_header.h"

namespace gr::mumimo::phy {

/// How a user separates its own private streams.
enum class detector : uint8_t {
    zf,   ///< nulls its other streams
    mmse, ///< weighs them against the noise
    sic,  ///< MMSE, cancelling each stream once it is decoded
    ml,   ///< searches all their symbols jointly, where they are few enough; otherwise `sic`
};

/// Throws std::invalid_argument for an unknown name.
detector detector_named(const std::string& name);

/// One stream as a user decodes it. After combining, it is the symbol sent, plus the earlier
/// layers times their `leak`, plus noise.
struct layer {
    size_t stream; ///< layout.streams for the common one
    size_t port;   ///< the combiner's output: private streams in order, the common one last
    coding::mcs mcs;
    std::vector<float> sinr;  ///< [tone]
    std::vector<cf> leak;     ///< [earlier layer][tone], for as many as the decoder must cancel
    bool second_half = false; ///< of its port, which two layers of real symbols share

    size_t offset(const frame_layout& layout) const
    {
        return second_half ? coded_cells(layout, mcs) : 0;
    }
};

constexpr size_t max_layers = size_t{2} * link_config::max_rx_antennas;

struct combining {
    std::vector<layer> layers;    ///< in decoding order
    kernels::tone_matrix weights; ///< from the antennas to the layers
    bool joint = false;           ///< whether the private layers are for the ML detector
};

/// The most bits in one tone, over a user's streams, that the ML detector searches.
constexpr int max_joint_bits = 12;

/// Designs a user's filters from the precoded channel [tone][rx][stream], common stream last.
combining design_combining(const frame_header& header, size_t user, detector method,
                           const cf* precoded, size_t tones, size_t antennas, float noise);

/// The same for a frame with subbands, where the layers are the ports. Each filter is matched, or
/// MMSE against all that the encoder does not cancel; the transmitter computes its feedback by this
/// very rule. `filters`, if given, receives them as [tone][stream][rx].
combining design_loaded_combining(const frame_layout& layout, const frame_loading& loading,
                                  size_t user, const cf* precoded, float noise,
                                  cf* filters = nullptr);

} // namespace gr::mumimo::phy
