// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/header_codec.h"

namespace gr::mumimo::phy {

/// What synchronisation learnt about one frame.
struct frame_sync {
    uint64_t start = 0;        ///< the first sample
    double carrier_offset = 0; ///< in cycles per sample
    double clock_ppm = 0;      ///< how fast the receiver's sampling clock runs
    float noise = 0;           ///< variance on one tone, or one symbol, of one antenna
    bool intact = false;       ///< whether its pilots surely run on to its end
    // What was taken out of the closing sounding. A report puts it back, since part of it is the
    // channel's motion, which the base station must see whole to predict it.
    cf turn = 1;
    double delay = 0; ///< in samples after `start`

    // A single-carrier frame's timing comes from its impulse responses, so they are known too.
    std::vector<cf> taps; ///< [tap][rx][tx]
    float tap_error = 0;  ///< the variance of each
    float overhang = 0;   ///< the share of the channel's power outside the guard, if that matters
};

/// What a receiver knows of a frame before it looks at the payload.
struct frame_estimate {
    frame_sync sync;
    frame_header header;
    std::vector<cf> channel; ///< [row][rx][tx]
    float channel_error = 0; ///< the variance of each entry's error
    /// From one sounding to the other: the power of a beam's change that noise does not explain,
    /// and its share of the beam's own.
    float change = 0;
    float relative_change = 0;
    std::vector<cf> precoded; ///< [tone][rx][stream], the common stream last, in mid-frame
    std::vector<cf> drift;    ///< at frame_grid::time_of() t, it has t times this more
    std::vector<cf> bend;     ///< and t^2 times this
    size_t segments = 1;      ///< stretches of the payload that need filters of their own
};

} // namespace gr::mumimo::phy
