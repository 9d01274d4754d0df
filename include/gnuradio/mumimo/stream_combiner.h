// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/link_config.h>
#include <gnuradio/sync_block.h>

namespace gr::mumimo {

/// Combines a user's antennas into its streams.
///
/// Takes the Channel Estimator's outputs. It has an output for each antenna, which carries the
/// user's private streams in order, and a last one for the common stream. Idle outputs give zeros.
class MUMIMO_API stream_combiner : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stream_combiner>;

    /// \param detector "zf", "mmse", "sic" or "ml"; the Frame Decoder completes the last two
    static sptr make(const link_config& config, int user = 0, const std::string& detector = "mmse");
};

} // namespace gr::mumimo
