// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/send_queue.h"
#include "phy/block_matrix.h"
#include "phy/frame_header.h"
#include "phy/loaded_encoder.h"

#include <memory>

namespace gr::mumimo::mac {

/// The Controller's decision for one frame, and the acknowledgements that it has seen by then.
struct frame_plan {
    uint16_t fingerprint = 0; ///< of the configuration that it was made for
    phy::frame_header header;
    std::shared_ptr<const phy::precoding> precoding;
    std::shared_ptr<const phy::block_matrix> space_time; ///< in its place, for a single carrier
    std::vector<std::pair<int, acknowledgement>> acks;   ///< each with its user
    /// For each user, how much of its stream the frame may carry; empty for all there is. With
    /// it, a frame's contents do not depend on when the encoder's thread comes to it.
    std::vector<int64_t> limits;
    bool last = false;
};

/// A plan that sends nothing but sounding.
frame_plan idle_plan(const phy::frame_layout& layout);

/// Fills a frame's streams from the users' queues.
class frame_builder
{
public:
    frame_builder(const phy::frame_layout& layout, size_t queue_bytes);

    send_queue& queue(size_t user) { return d_queues.at(user); }

    /// Writes layout.precoded_cells() symbols, pilots first, to each stream and the common one.
    /// With subbands they have been through the feedback of `weights` already.
    void build(const phy::frame_header& header, const phy::precoding& weights,
               const std::vector<int64_t>& limits, cf* const* out);

private:
    void build_streams(const phy::frame_header& header, cf* const* out);
    void build_subchannels(const phy::frame_loading& loading, const phy::precoding& weights,
                           cf* const* out);
    size_t fill(size_t user, size_t used, size_t room);
    size_t fill_common(const phy::frame_header& header, size_t room);

    phy::frame_layout d_layout;
    std::vector<send_queue> d_queues;
    std::vector<std::vector<cf>> d_pilots;
    coding::block_codec d_codec;
    phy::loaded_encoder d_loaded;
    std::vector<uint8_t> d_message;
    std::vector<int64_t> d_limits;
    uint32_t d_frame = 0;
    size_t d_common_turn = 0;
};

} // namespace gr::mumimo::mac
