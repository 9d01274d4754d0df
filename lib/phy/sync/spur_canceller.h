// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"

#include <vector>

namespace gr::mumimo::phy {

/// Finds steady tones in one antenna's samples, DC among them, follows each one's amplitude and
/// frequency, and subtracts it. A spur between two tones of the FFT leaks into all of them, and a
/// single carrier has no tone to give up, so this is done before anything else.
///
/// It is a notch about 1e-5 of the sample rate wide. A tone is found from about 25 dB under the
/// signal, or far weaker where the band is quiet, unless a like one is within 1/64 of the band.
class spur_canceller
{
public:
    /// With `dc_is_free`, the signal has no line of its own there, and so any DC is taken out.
    explicit spur_canceller(bool dc_is_free);

    /// The result does not depend on how the stream is cut up.
    void apply(const cf* in, cf* out, size_t count);

private:
    struct spur {
        void tune(double radians_per_sample);
        /// Moves on by one chunk. `error` is its amplitude in what all the subtractions left.
        void follow(cd error, double left_power);
        /// Whether it stands out of the error that the signal leaves in its amplitude.
        bool evident() const;

        bool is_dc = false;
        double frequency = 0;
        cd amplitude;      // at the start of the chunk
        double power = 0;  // of everything else
        double chunks = 0; // that it remembers
        std::vector<cf> ramp;
    };

    void end_chunk(const cf* left);
    void look();
    void acquire(double frequency);

    std::vector<spur> d_spurs;
    std::vector<cf> d_segment; // what was left
    size_t d_filled = 0;
    size_t d_until_look = 0; // in segments
    size_t d_looks = 0;
    kernels::fft d_fft;
    std::vector<cf> d_scratch;
    std::vector<float> d_powers;
    std::vector<uint8_t> d_passes;
};

} // namespace gr::mumimo::phy
