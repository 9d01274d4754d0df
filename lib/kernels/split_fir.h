// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::kernels {

/// A matrix of complex filters that keeps its inputs' history. By Gauss's trick it takes three
/// real products for a complex one, which pays once there are several outputs and taps.
class split_fir
{
public:
    static constexpr size_t piece = 384; ///< the most samples in one call of filter()

    split_fir(size_t outputs, size_t inputs, size_t length);

    /// Taps [output][input][tap], in the form that set_taps() takes.
    void split(const cf* taps, std::vector<float>& parts) const;
    /// To from + share * (to - from).
    void set_taps(const std::vector<float>& from, const std::vector<float>& to, float share);

    void filter(const cf* const* in, cf* const* out, size_t count);

private:
    size_t d_outputs;
    size_t d_inputs;
    size_t d_length;
    size_t d_row;
    std::vector<float> d_taps;    // [part][input][tap][output]
    std::vector<float> d_history; // [part][input][sample]
    std::vector<float> d_sums;    // [part][output][sample]
};

} // namespace gr::mumimo::kernels
