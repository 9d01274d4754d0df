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
    float image = 0;           ///< of its IQ imbalance, as a share of the power
    float phase_noise = 0;     ///< variance, in square radians
    double phase_corner = 0;   ///< where that noise begins to fall, in cycles per sample
    float dc = 0;              ///< power on each antenna
    double lo_offset = 0;      ///< of its LO from the band's centre, in cycles per sample
};

} // namespace gr::mumimo
