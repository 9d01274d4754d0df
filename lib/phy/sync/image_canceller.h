// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::phy {

/// Undoes one antenna's IQ imbalance, which adds w conj(x) to x. The square of a payload's samples
/// has no mean, so what mean there is shows w. That holds at any carrier offset and needs no pilot.
class image_canceller
{
public:
    void apply(cf* samples, size_t count) const;

    /// Adds samples of a frame's payload, as apply() left them.
    void measure(const cf* samples, size_t count);
    /// Learns from those, unless they have under `least_power`: without a payload, the pilots'
    /// own mean would be taken for an image.
    void end_frame(float least_power);

    /// Once it has settled, few frames are worth measuring.
    bool wants_frame() { return ++d_frames % 8 == 0 || d_remembered < settled; }

private:
    static constexpr double settled = 1e5; // samples

    cd d_squares;
    double d_energy = 0;
    double d_count = 0;
    cd d_image;
    cf d_applied; // zero until the image stands out of its error
    double d_remembered = 0;
    size_t d_frames = 0;
};

} // namespace gr::mumimo::phy
