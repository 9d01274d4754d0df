// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/estimate.h"

namespace gr::mumimo::phy {

/// The waveform's part in frame_search and demodulating frames. `frame` points at each antenna's
/// first sample, and `frequency` is the carrier offset in radians per sample.
class demodulator
{
public:
    struct timing {
        double delay;    ///< of the channel's centre of gravity, in samples
        float coherence; ///< from 0 for noise to 1 for clean sounding pilots
    };
    struct extents {
        size_t timing_range; ///< measure_timing() tells delays apart over this many samples
        size_t sounding;     ///< samples that measure_timing() reads
        size_t frame;        ///< samples that demodulate() reads
        size_t cells;        ///< values that it writes for each antenna
        /// The first sample and the length of each stretch of payload.
        std::vector<std::pair<size_t, size_t>> payload;
        bool tells_intact = false;
    };

    virtual ~demodulator() = default;

    virtual extents sizes() const = 0;
    virtual timing measure_timing(const std::vector<const cf*>& frame, double frequency) = 0;

    /// Takes out `delay`, the carrier offset, the clock error and the phase noise.
    virtual frame_sync demodulate(const std::vector<const cf*>& frame, double frequency,
                                  double delay, cf* const* out) = 0;
};

/// values[n] = size * exp(j n radians_per_step)
inline void fill_turning(std::vector<cf>& values, double size, double radians_per_step)
{
    const cd step = std::polar(1.0, radians_per_step);
    cd value = size;
    for (cf& entry : values) {
        entry = cf(value);
        value *= step;
    }
}

} // namespace gr::mumimo::phy
