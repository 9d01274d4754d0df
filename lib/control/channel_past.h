// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <memory>
#include <vector>

namespace gr::mumimo::control {

double mean_square(const cd* values, size_t count);

/// A channel in each of the last frames, kept as running sums, which give any bin's mean.
/// Bins count from the newest.
class channel_past
{
public:
    /// `edges` are the ages at which bins begin, from 0, and then the last one's end.
    channel_past(size_t entries, size_t frames, std::vector<size_t> edges);

    /// The frames in a gap lie on the line from the last channel to this one.
    void add(const cd* channel, size_t gap);

    size_t frames() const { return d_frames; }
    /// How many are full, without the `skipped` newest frames.
    size_t bins(size_t skipped) const;
    const std::vector<cd>& newest() const { return d_newest; }
    /// The mean square of the second difference of the last three channels.
    double bend() const { return d_bend; }

    /// `gain` times the weighted sum of all bins(0).
    void predict(const double* weights, double gain, cd* out) const;

    /// The mean square error with which each of weights[bin][predictor] would have foretold the
    /// newest channel `lag` frames before, on every `stride`th entry. A phase that is common to
    /// all entries is no error, since no precoder depends on it.
    void errors(const double* weights, size_t predictors, size_t lag, size_t stride, double* out);

private:
    const cd* sum_at(size_t age) const;
    std::vector<const double*> sampled_bins(size_t lag, size_t stride);

    std::vector<size_t> d_edges;
    size_t d_size;
    std::unique_ptr<double[]> d_sums; // [d_size][entry] of complex numbers, a ring
    size_t d_end = 0;
    size_t d_frames = 0;
    std::vector<cd> d_newest;
    std::vector<cd> d_before;
    double d_bend = 0;
    std::vector<cd> d_sampled;
};

} // namespace gr::mumimo::control
