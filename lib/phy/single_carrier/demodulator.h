// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"
#include "phy/frame/slots.h"
#include "phy/sync/demodulator.h"
#include "phy/sync/pilot_tracker.h"

namespace gr::mumimo::phy {

/// Turns the samples of a single-carrier frame into blocks with their guards.
///
/// With excess bandwidth, a precoder's nulls hold only at the sampling phase at which the user
/// measured its channel. So symbols are always sampled at whole periods from the channel's centre
/// of gravity: a place that depends on neither the clock nor the precoder.
class single_carrier_demodulator : public demodulator
{
public:
    single_carrier_demodulator(const frame_grid& grid, size_t antennas);

    extents sizes() const override;
    timing measure_timing(const std::vector<const cf*>& frame, double frequency) override;
    frame_sync demodulate(const std::vector<const cf*>& frame, double frequency, double delay,
                          cf* const* out) override;

private:
    void tune(double frequency);
    void mix(const cf* frame, long first, size_t count, double phase, cf* out) const;
    void sample(const cf* frame, double place, size_t count, double phase, cf* out);
    const cf* responses(const cf* frame, double delay);
    cf response(const cf* all, size_t antenna, long tap) const;
    const frame_rotation& track(const std::vector<const cf*>& frame, double delay);
    void estimate_taps(const std::vector<const cf*>& frame, double delay, frame_sync& sync);

    frame_grid d_grid;
    slot_layout d_slots;
    std::vector<int> d_bins; // of a tracking block
    kernels::fft d_tracking_fft;
    kernels::fft d_forward;
    kernels::fft d_backward;
    pilot_tracker d_tracker;
    std::vector<cf> d_correlator; // the conjugate spectrum of the sounding, scaled
    std::vector<cf> d_pulses;     // the matched filter at each fraction of a sample
    double d_frequency = 0;
    std::vector<cf> d_mixer;
    std::vector<cf> d_mixed;
    std::vector<cf> d_filtered;
};

} // namespace gr::mumimo::phy
