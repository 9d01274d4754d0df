// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/fft.h"
#include "phy/pilot_tracker.h"

namespace gr::mumimo::phy {

/// What synchronisation learnt about one frame.
struct frame_sync {
    uint64_t start = 0;        ///< the first sample
    double carrier_offset = 0; ///< in cycles per sample
    double clock_ppm = 0;      ///< how fast the receiver's sampling clock runs
    float noise = 0;           ///< variance on one tone of one antenna
};

/// Turns the samples of a frame into its data tones. `frame` points at each antenna's first
/// sample, and `frequency` is the carrier offset in radians per sample.
class demodulator
{
public:
    demodulator(const frame_layout& layout, size_t antennas);

    struct timing {
        double delay;    ///< of the channel's centre of gravity, in samples
        float coherence; ///< from 0 for noise to 1 for clean sounding pilots
    };
    /// Looks at the sounding symbols only.
    timing measure_timing(const std::vector<const cf*>& frame, double frequency);

    /// Writes layout.frame_cells() values for each antenna, with `delay`, the carrier offset,
    /// the clock error and the phase noise taken out.
    frame_sync demodulate(const std::vector<const cf*>& frame, double frequency, double delay,
                          cf* const* out);

    /// The samples from a frame's start that demodulate() reads.
    size_t span() const { return d_layout.frame_length - d_early; }

private:
    void tune(double frequency);
    const cf* transform(const cf* frame, size_t symbol, cf* cells);
    const frame_rotation& transform_all(const std::vector<const cf*>& frame, double frequency,
                                        cf* const* out);

    frame_layout d_layout;
    size_t d_early; // how far into the prefix a window starts; the rest is left for late echoes
    fft d_fft;
    pilot_tracker d_tracker;
    std::vector<uint32_t> d_bins;
    std::vector<cf> d_mixer;
    std::vector<cf> d_gains; // what each symbol's FFT still needs: its scale and mixer phase
    std::vector<cf> d_cells;
    std::vector<cf> d_ramp;
    std::vector<cf> d_ramp_step;
};

} // namespace gr::mumimo::phy
