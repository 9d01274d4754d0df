// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/api.h>
#include <gnuradio/sync_block.h>

namespace gr::mumimo {

/// Watches a USRP or Soapy Source's channels: their level, their clipping, and the gaps that its
/// tags show. It can record them too.
class MUMIMO_API radio_monitor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<radio_monitor>;

    static constexpr uint64_t max_recorded_bytes = uint64_t{64} << 30U;
    static constexpr size_t max_segments = 10000;

    struct counts {
        uint64_t samples = 0;
        double began_s = 0;   ///< when the first sample was taken, by the host, since 1970
        uint64_t clipped = 0; ///< samples at full scale, over all antennas
        uint64_t overflows = 0;
        uint64_t lost_samples = 0;
        double power = 0; ///< of the strongest antenna, over the last 32,768 samples
        /// Where each "rx_time" tag lay, and how many samples had been lost by then.
        std::vector<std::pair<uint64_t, uint64_t>> segments;
        uint64_t recorded = 0;
        std::string recording_fault; ///< why the recording ended early
    };

    /// \param path if not empty, a new file that gets the antennas' samples in turn, as pairs of
    ///             little-endian 16-bit integers
    static sptr make(int antennas, double sample_rate, const std::string& path = "");

    virtual counts statistics() = 0;

    /// From now on, keeps this many of each antenna's newest samples, for recent().
    virtual void remember(size_t samples) = 0;
    /// [antenna][sample], the oldest first. Empty until there are enough.
    virtual std::vector<gr_complex> recent() = 0;
};

} // namespace gr::mumimo
