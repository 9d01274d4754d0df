// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"
#include "phy/frame/estimate.h"

namespace gr::mumimo::phy {

/// How a user separates those of its own private streams for which the transmitter cancels nothing.
enum class detector : uint8_t {
    zf,   ///< nulls its other streams
    mmse, ///< weighs them against the noise
    sic,  ///< MMSE, cancelling each stream once it is decoded
    ml,   ///< searches all their symbols jointly, where they are few enough; otherwise `sic`
};

/// Throws std::invalid_argument for an unknown name, or one that this user's frames rule out.
detector detector_named(const std::string& name, const frame_grid& grid, size_t user);

/// One output of a user's filters: the symbol sent, plus the earlier layers times their `leak`,
/// plus noise. The common stream comes first, and then on each band the user's own in order.
struct layer {
    size_t port;             ///< private layers in order, the common one last
    bool imaginary;          ///< two layers of real symbols share a port, as its I and its Q
    std::vector<int> stream; ///< [band]; -1 where it has none
    std::vector<float> sinr; ///< [tone]
    std::vector<cf> leak;    ///< [earlier layer][tone], for as many as the decoder must cancel
};

constexpr size_t max_layers = size_t{2} * link_config::max_rx_antennas;
/// The most bits in one cell, over a user's streams, that the ML detector searches.
constexpr int max_joint_bits = 12;

/// A user's receive filters for one frame.
struct combiner {
    combiner() = default;
    /// `precoded` is the channel [tone][rx][stream], with the common stream last. With `by_row`
    /// it has rows for tones, and so has the result.
    combiner(const frame_grid& grid, const frame_header& header, size_t user, detector method,
             const cf* precoded, float noise, bool by_row = false);
    /// Also for each segment, where the channel moves.
    combiner(const frame_grid& grid, const frame_estimate& estimate, size_t user, detector method);

    /// Calls visit(filters, first cell, cells) for each segment of the payload.
    template <class Visit>
    void for_each_segment(size_t cells, Visit visit) const
    {
        if (segments.empty())
            visit(*this, 0, cells);
        for (size_t n = 0; n < segments.size(); ++n)
            visit(segments[n], segment_starts[n], segment_starts[n + 1] - segment_starts[n]);
    }

    /// From the antennas' payload to the ports. It leaves alone those that no layer has.
    void apply(const cf* const* antennas, cf* const* ports, size_t cells,
               std::vector<cf>& scratch) const;

    std::vector<layer> layers;    ///< in decoding order
    kernels::tone_matrix weights; ///< from the antennas to the layers
    std::vector<bool> joint;      ///< [band]: whether the private layers are for the ML detector
    std::vector<combiner> segments;
    std::vector<size_t> segment_starts;
    bool real = false;
};

} // namespace gr::mumimo::phy
