// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/bit_error_counter.h"
#include "mac/harq.h"
#include "phy/payload/encoder.h"

namespace gr::mumimo::mac {

/// The Controller's decision for one frame, and the acknowledgements that it has seen by then.
struct frame_order {
    phy::frame_plan plan;
    uint32_t serial = 0;                               ///< the Controller's own count
    std::vector<std::pair<int, acknowledgement>> acks; ///< each with its user
    /// For each user, how much of its stream the frame may carry; empty for all there is. With
    /// it, a frame's contents do not depend on when the encoder's thread comes to it.
    std::vector<int64_t> limits;
    bool last = false;
};

/// Fills a frame's streams from the users' queues.
class frame_builder
{
public:
    frame_builder(const phy::frame_grid& grid, size_t queue_bytes);
    frame_builder(const frame_builder&) = delete;
    frame_builder& operator=(const frame_builder&) = delete;

    send_queue& queue(size_t user) { return d_queues.at(user); }

    void acknowledge(size_t user, const acknowledgement& state);

    /// Writes grid.precoded_cells() symbols to each stream and the common one.
    void build(const phy::frame_plan& plan, std::vector<int64_t> limits, cf* const* out);

    std::shared_ptr<bit_error_counter> counter;

private:
    std::vector<send_queue> d_queues;
    std::vector<harq_sender> d_senders;
    bool d_harq = false;
    phy::payload_encoder d_encoder;
    std::array<size_t, link_config::max_groups> d_common_turns{};
};

} // namespace gr::mumimo::mac
