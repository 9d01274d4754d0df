// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/frame_encoder.h>

namespace gr::mumimo {

/// Frame Encoder, Space-Time Precoder and Guard-Interval Framer in one thread.
/// It has the Frame Encoder's message inputs, and an output for each antenna.
class MUMIMO_API single_carrier_transmitter : public frame_encoder
{
public:
    using sptr = std::shared_ptr<single_carrier_transmitter>;

    static sptr make(const link_config& config, bool lock_step = true, bool retransmit = true,
                     size_t queue_bytes = size_t{16} << 20U);
};

} // namespace gr::mumimo
