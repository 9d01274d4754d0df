// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/link_config.h>
#include <gnuradio/sync_block.h>

namespace gr::mumimo {

namespace mac {
class bit_error_counter;
}

/// Decodes a user's streams, the common one first, and delivers its packets once and in order.
///
/// Takes the Stream Combiner's outputs. Message outputs, all PDUs: `packets`, with "user" in the
/// metadata; `report`, one for each frame heard or missed; `private_symbols` and `common_symbols`,
/// a sample of each frame's constellations after cancellation.
class MUMIMO_API frame_decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_decoder>;

    static sptr make(const link_config& config, int user = 0);

    virtual uint64_t delivered_bytes() const = 0;
    virtual uint64_t blocks() const = 0;
    virtual uint64_t failed_blocks() const = 0;

    /// A sample of the last constellation seen on the common stream, or on the first private one.
    virtual std::vector<gr_complex> constellation(bool common = false) = 0;

    /// For the loopback's own use, before the flowgraph starts.
    virtual void count_bits(std::shared_ptr<mac::bit_error_counter> counter) = 0;
};

} // namespace gr::mumimo
