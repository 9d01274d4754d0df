// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/demodulator.h"
#include "phy/frame_header.h"

namespace gr::mumimo::phy {

/// What a receiver knows of a frame before it looks at the payload.
struct frame_estimate {
    frame_sync sync;
    frame_header header;
    std::vector<cf> channel;  ///< [tone][rx][tx]
    float channel_error = 0;  ///< the variance of each entry's error
    std::vector<cf> precoded; ///< [tone][rx][stream], the common stream last
};

} // namespace gr::mumimo::phy
