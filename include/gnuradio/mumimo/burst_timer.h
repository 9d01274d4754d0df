// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

#include <functional>

namespace gr::mumimo {

/// Makes the frames one continuous timed burst, for a USRP Sink.
///
/// It scales all antennas by one factor, and keeps `lead_s` ahead of the radio's clock. It begins
/// a new burst only after a break. Connect the sink's "async_msgs" to the port of that name.
class MUMIMO_API burst_timer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_timer>;

    struct counts {
        uint64_t frames = 0; ///< that have left the radio
        uint64_t bursts = 0;
        uint64_t clipped = 0; ///< samples beyond full scale, over all antennas
        // The radio tells of these for each packet and channel. They count once for each break.
        uint64_t underflows = 0;
        uint64_t late_bursts = 0;
        uint64_t sequence_errors = 0; ///< packets were lost on their way to the radio
        uint64_t stalls = 0;          ///< times that the host fell behind the radio
        double lead_s = 0;            ///< the most that the radio has held
    };

    /// \param clock_s    gives the radio's time
    /// \param backoff_db of the total power over antennas, from full scale
    /// \param padding    zeros at a burst's start, in which the radio's amplifier settles
    static sptr make(const link_config& config, std::function<double()> clock_s,
                     double backoff_db = 12, int padding = 64, double lead_s = 0.02);

    /// Samples from one frame's start to the next one's.
    virtual int period() const = 0;
    virtual counts statistics() = 0;

    /// The mean power of each input, before the back-off, since the frame that measure_from() gave.
    virtual std::vector<double> sent_power() = 0;
    virtual void measure_from(uint64_t frame) = 0;

    /// Ends the burst, and leaves the radio alone until resume(). Use it around timed commands:
    /// the radio answers no question for its time until they have run.
    virtual void pause() = 0;
    virtual void resume() = 0;
};

} // namespace gr::mumimo
