// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/user_radio.h>

#include "kernels/noise.h"

#include <vector>

namespace gr::mumimo::channel {

/// Rapp's amplifier with a smoothness of 2: x / (1 + (|x|^2 / saturation)^2)^(1/4).
/// `saturation` is the most power that it gives. `out` may be `in`.
void amplify(const cf* in, float saturation, cf* out, size_t count);

/// A user's direct-conversion mixers: one oscillator's phase noise, then each antenna's own image
/// and DC, at phases that the seed draws.
class mixer
{
public:
    mixer(const user_radio& radio, uint64_t seed);

    void mix(cf* const* samples, size_t count);

private:
    void add_phase_noise(cf* const* samples, size_t count);

    user_radio d_radio;
    kernels::gaussian_noise d_random;
    std::vector<cf> d_images; // for each antenna
    std::vector<cf> d_offsets;
    double d_memory; // what is left of the phase after one sample
    double d_phase = 0;
    cd d_lo = 1;
    std::vector<cf> d_turns;
};

} // namespace gr::mumimo::channel
