// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

namespace mac {
class bit_error_counter;
}

/// Queues each user's packets, and codes them into frames as the Controller plans.
///
/// Message inputs: `plan` from the Controller; PDUs of bytes on `packets0`, `packets1` and so on,
/// or on `packets` with the user in the metadata key "user" (default 0).
/// Outputs: config.streams() private streams, then the common one. A frame is its dedicated
/// pilots and then its payload, and carries its plan in a tag on output 0.
class MUMIMO_API frame_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_encoder>;

    /// \param lock_step   sends one frame for each plan; otherwise repeats the newest plan
    /// \param retransmit  keeps packets until they are acknowledged
    /// \param queue_bytes the room in each user's queue; a packet that does not fit is dropped
    static sptr make(const link_config& config, bool lock_step = true, bool retransmit = true,
                     size_t queue_bytes = size_t{16} << 20U);

    /// Queues a packet of at most 1 MiB at once. Returns false, and counts a drop, if it is
    /// refused.
    virtual bool send(int user, const uint8_t* packet, size_t size) = 0;
    /// Whether the user's queue would take a packet of this size now.
    virtual bool has_room(int user, size_t size) = 0;
    /// The plans taken up since the last call: each one's serial number, and its first frame.
    virtual std::vector<std::pair<uint32_t, uint64_t>> plans_started() = 0;

    /// Bytes accepted so far, with 4 for each packet's length.
    virtual int64_t offered(int user) = 0;
    /// Frames made so far.
    virtual uint64_t frames() = 0;
    virtual uint64_t resent_bytes(int user) = 0;
    virtual uint64_t dropped_packets() = 0;
    virtual uint64_t dropped_plans() = 0;

    /// For the loopback's own use, before the flowgraph starts.
    virtual void count_bits(std::shared_ptr<mac::bit_error_counter> counter) = 0;
};

} // namespace gr::mumimo
