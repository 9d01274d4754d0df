// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::mumimo {

/// One simulated user's receiver, as the MIMO Channel models it.
struct user_radio {
    static constexpr int max_delay = 1 << 20;
    static constexpr double max_clock_ppm = 200;

    int antennas = 1;
    float noise = 0;           ///< variance per sample and antenna
    int delay = 0;             ///< in samples
    double clock_ppm = 0;      ///< how fast its sampling clock runs
    double carrier_offset = 0; ///< of the signal that it gets, in cycles per sample
};

} // namespace gr::mumimo
