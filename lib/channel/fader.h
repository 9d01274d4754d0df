// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/split_fir.h"

#include <vector>

namespace gr::mumimo::channel {

/// A matrix of filters whose taps are a sum of turning components:
/// taps(n) = sum over m of components[m] * exp(2 pi j dopplers[m] n).
class fader
{
public:
    /// components[m][output][input][tap]; dopplers in cycles per sample.
    fader(size_t outputs, size_t inputs, std::vector<cf> components, std::vector<double> dopplers);

    void filter(const cf* const* in, cf* const* out, size_t count);

private:
    void taps_at(uint64_t step, std::vector<float>& parts);
    void update_taps();

    std::vector<cf> d_components;
    std::vector<double> d_dopplers;
    uint64_t d_hold = 0; // samples for which the taps stand still
    uint64_t d_time = 0;
    std::vector<cf> d_taps;
    std::vector<float> d_before; // exact, at either end of a stretch of holds
    std::vector<float> d_after;
    kernels::split_fir d_filter;
    std::vector<const cf*> d_from;
    std::vector<cf*> d_to;
};

} // namespace gr::mumimo::channel
