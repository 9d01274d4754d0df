// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/user_radio.h>

#include "channel/impairments.h"
#include "kernels/noise.h"

#include <vector>

namespace gr::mumimo::channel {

/// One user's delay, sampling clock, carrier offset, noise and mixers.
class front_end
{
public:
    /// Taps of the resampler. A user with a clock error is delayed by half of them.
    static constexpr size_t taps = 32;

    front_end(const user_radio& radio, uint64_t seed);

    size_t antennas() const { return d_waiting.size(); }
    void set_noise(float noise) { d_radio.noise = noise; }

    /// Where to write the next `count` samples of one antenna, on the transmitter's clock.
    cf* append(size_t antenna, size_t count);

    /// After append() on every antenna, writes what the user samples meanwhile: at most
    /// most_outputs(count). Returns how many.
    size_t sample(size_t count, cf* const* out);
    static size_t most_outputs(size_t count) { return count + count / 2048 + 2; }

private:
    void start_segment();

    user_radio d_radio;
    double d_drift;   // input samples per output sample, less 1
    size_t d_segment; // outputs that share one interpolation filter
    std::vector<std::vector<cf>> d_waiting;
    std::vector<kernels::gaussian_noise> d_noise;
    mixer d_mixer;
    std::vector<cf> d_ramp;
    std::vector<cf> d_filter;
    cf d_turn;
    int64_t d_slip = 0;    // the newest input that output n reads is n + d_slip
    int64_t d_first;       // the input at d_waiting[r][0], as delayed
    int64_t d_inputs = 0;  // so far
    int64_t d_outputs = 0; // so far
};

} // namespace gr::mumimo::channel
