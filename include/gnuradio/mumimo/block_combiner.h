// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

/// Reads a single-carrier frame's header, learns the user's filter from the precoded pilots, and
/// turns each payload block into its symbols.
///
/// Takes the Guard-Interval Deframer's output. It has an output for each antenna's stream, and a
/// last one for a common stream, which stays idle. The message output `channel` is the Channel
/// Estimator's, with taps for tones.
class MUMIMO_API block_combiner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<block_combiner>;

    static sptr make(const link_config& config, int user = 0);
};

} // namespace gr::mumimo
