// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

/// Finds frames in one user's samples, corrects carrier, sampling clock and phase, and demodulates.
///
/// Each output gives the data tones of every symbol of a frame. When a frame's time passes without
/// one it gives zeros, so that the user still reports. Found frames carry a "frame_start" tag with
/// the index of their first input sample.
class MUMIMO_API synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchronizer>;

    static sptr make(const link_config& config, int user = 0);

    virtual uint64_t frames_found() const = 0;
    virtual uint64_t frames_missed() const = 0;
};

} // namespace gr::mumimo
