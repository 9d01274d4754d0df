// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

#include <functional>

namespace gr::mumimo {

/// Makes each frame a timed burst for a USRP Sink whose length tag is "burst_length".
///
/// It scales all antennas by one factor, and keeps `lead_s` ahead of the radio's clock. If the
/// host falls behind, it starts afresh. Connect the sink's "async_msgs" to the port of that name.
class MUMIMO_API burst_timer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_timer>;

    struct counts {
        uint64_t bursts = 0;
        uint64_t clipped = 0; ///< samples beyond full scale, over all antennas
        uint64_t underflows = 0;
        uint64_t late_bursts = 0;
        uint64_t stalls = 0; ///< times that the host fell behind the radio
    };

    /// \param clock_s    gives the radio's time
    /// \param backoff_db of the total power over antennas, from full scale
    /// \param padding    zeros before each frame, in which the radio's amplifier settles
    static sptr make(const link_config& config, std::function<double()> clock_s,
                     double backoff_db = 12, int padding = 64, double lead_s = 0.02);

    /// Samples from one burst's start to the next one's.
    virtual int period() const = 0;
    virtual counts statistics() = 0;
};

} // namespace gr::mumimo
