// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <deque>
#include <vector>

namespace gr::mumimo::channel {

/// Each antenna's mean power. Its rounding does not depend on how the samples are cut.
class power_meter
{
public:
    static constexpr size_t kept_frames = 64;

    power_meter(size_t antennas, size_t frame_samples);

    void add(const cf* const* samples, size_t count);

    /// Over the first `frames` frames, or all samples if there are no more. It looks back over at
    /// most `kept_frames`.
    std::vector<double> mean(uint64_t frames) const;

private:
    std::vector<double> energies() const;

    size_t d_frame_samples;
    uint64_t d_samples = 0;
    std::vector<std::vector<float>> d_squares;  // [antenna], within this frame
    std::deque<std::vector<double>> d_energies; // up to the ends of the latest frames
};

} // namespace gr::mumimo::channel
