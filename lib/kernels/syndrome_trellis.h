// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <volk/volk_alloc.hh>

namespace gr::mumimo::kernels {

/// BCJR for the syndrome of Ungerboeck's 64-state code, over all sequences of labels 0 to 3.
///
/// The steps are cut into windows that run side by side, and every array is in their order: step n
/// is at place(n). Their number is fixed, so that any vector width gives the same result.
class syndrome_trellis
{
public:
    /// The parity check's polynomials, on a label's lower and upper bit.
    static constexpr unsigned lower_check = 0103;
    static constexpr unsigned upper_check = 024;
    static constexpr size_t memory = 6;
    static constexpr size_t windows = 16;
    static constexpr size_t lead = 40; ///< steps in which a recursion forgets its start

    /// The first and the last `memory` steps, and all past them, must be sure of label 0 and have
    /// a prior of 0. Such a run leads from any state to state 0, and so also parts two sequences.
    void resize(size_t steps);

    size_t size() const { return d_rows * windows; }
    size_t place(size_t step) const { return step % d_rows * windows + step / d_rows; }

    /// Priors and beliefs are P(0) - P(1) of a step's syndrome bit; a belief leaves out its own
    /// prior. likelihoods[label][place] must lie from 1e-6 to 1, and priors within 1 - 2e-6.
    void observe(const float* likelihoods, const float* priors, float* beliefs);

private:
    size_t d_rows = 0;
    volk::vector<float> d_metrics;
};

} // namespace gr::mumimo::kernels
