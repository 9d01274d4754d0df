// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/trajectory.h"
#include "kernels/split_fir.h"

#include <vector>

namespace gr::mumimo::channel {

/// A matrix of filters whose taps move.
class fader
{
public:
    /// components[m][output][input][tap], with dopplers or times as trajectory takes them.
    fader(size_t outputs, size_t inputs, std::vector<cf> components, std::vector<double> dopplers,
          std::vector<double> times = {});

    void filter(const cf* const* in, cf* const* out, size_t count);

private:
    void taps_at(uint64_t step, std::vector<float>& parts);
    void update_taps();

    trajectory d_trajectory;
    uint64_t d_hold; // samples for which the taps stand still
    uint64_t d_time = 0;
    std::vector<cf> d_taps;
    std::vector<float> d_before; // exact, at either end of a stretch of holds
    std::vector<float> d_after;
    kernels::split_fir d_filter;
    std::vector<const cf*> d_from;
    std::vector<cf*> d_to;
};

} // namespace gr::mumimo::channel
