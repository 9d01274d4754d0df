// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/channel_past.h"

#include "kernels/require.h"
#include "kernels/rows.h"

#include <array>

namespace gr::mumimo::control {

namespace {

const double* doubles(const cd* values)
{
    return reinterpret_cast<const double*>(values);
}

} // namespace

double mean_square(const cd* values, size_t count)
{
    const double* row = doubles(values);
    double sum = 0;
    kernels::dot_rows(&row, 1, row, 2 * count, &sum);
    return sum / static_cast<double>(count);
}

channel_past::channel_past(size_t entries, size_t frames, std::vector<size_t> edges)
    : d_edges(std::move(edges)), d_size(frames + 1), d_newest(entries), d_before(entries)
{
    require(entries != 0 && frames != 0 && d_edges.size() > 1 && d_edges[0] == 0 &&
                std::is_sorted(d_edges.begin(), d_edges.end()),
            "a channel's past needs entries, frames and ascending bins");
    d_sums.reset(new double[2 * d_size * entries]); // its pages are touched only as the past grows
    std::fill_n(d_sums.get(), 2 * entries, 0.0);
}

const cd* channel_past::sum_at(size_t age) const
{
    return reinterpret_cast<cd*>(d_sums.get()) + (d_end + d_size - age) % d_size * d_newest.size();
}

void channel_past::add(const cd* channel, size_t gap)
{
    const size_t entries = d_newest.size();
    gap = d_frames == 0 ? 1 : gap;
    for (size_t left = std::min(gap, d_size); left-- > 0;) {
        const double back = static_cast<double>(left) / static_cast<double>(gap);
        d_end = (d_end + 1) % d_size;
        d_frames = std::min(d_frames + 1, d_size - 1);
        const std::array rows{doubles(sum_at(1)), doubles(channel), doubles(d_newest.data())};
        const std::array weights{1.0, 1 - back, back};
        kernels::combine_rows(rows.data(), weights.data(), left == 0 ? 2 : 3, 2 * entries,
                              &d_sums[2 * d_end * entries]);
    }
    const std::array rows{doubles(d_before.data()), doubles(d_newest.data()), doubles(channel)};
    const std::array weights{1.0, -2.0, 1.0};
    kernels::combine_rows(rows.data(), weights.data(), 3, 2 * entries,
                          reinterpret_cast<double*>(d_before.data()));
    d_bend = mean_square(d_before.data(), entries);
    d_before.swap(d_newest);
    std::copy_n(channel, entries, d_newest.begin());
}

size_t channel_past::bins(size_t skipped) const
{
    const size_t reach = d_frames - std::min(skipped, d_frames);
    return std::upper_bound(d_edges.begin(), d_edges.end(), reach) - d_edges.begin() - 1;
}

void channel_past::predict(const double* weights, double gain, cd* out) const
{
    const size_t count = bins(0);
    std::vector<const double*> sums;
    std::vector<double> factors;
    double level = 0; // each frame's weight. While it stays, as in a still room, no sum is needed
    for (size_t b = 0; b <= count; ++b) {
        const double each =
            b < count ? gain * weights[b] / static_cast<double>(d_edges[b + 1] - d_edges[b]) : 0;
        if (std::abs(each - level) < 1e-3 * std::abs(level))
            continue;
        sums.push_back(doubles(sum_at(d_edges[b])));
        factors.push_back(each - level);
        level = each;
    }
    kernels::combine_rows(sums.data(), factors.data(), sums.size(), 2 * d_newest.size(),
                          reinterpret_cast<double*>(out));
}

/// The bins' means, then the newest channel, and j times it.
std::vector<const double*> channel_past::sampled_bins(size_t lag, size_t stride)
{
    const size_t count = bins(lag);
    const size_t length = ceil_div(d_newest.size(), stride);
    d_sampled.resize((count + 2) * length);
    cd* out = d_sampled.data();
    for (size_t b = 0; b < count; ++b, out += length) {
        const cd* newer = sum_at(lag + d_edges[b]);
        const cd* older = sum_at(lag + d_edges[b + 1]);
        const double share = 1 / static_cast<double>(d_edges[b + 1] - d_edges[b]);
        for (size_t n = 0; n < length; ++n)
            out[n] = share * (newer[n * stride] - older[n * stride]);
    }
    for (size_t n = 0; n < length; ++n) {
        out[n] = d_newest[n * stride];
        out[length + n] = {-out[n].imag(), out[n].real()};
    }
    std::vector<const double*> rows(count + 2);
    for (size_t b = 0; b < rows.size(); ++b)
        rows[b] = doubles(&d_sampled[b * length]);
    return rows;
}

void channel_past::errors(const double* weights, size_t predictors, size_t lag, size_t stride,
                          double* out)
{
    const std::vector<const double*> rows = sampled_bins(lag, stride);
    const size_t count = rows.size() - 2;
    const size_t length = ceil_div(d_newest.size(), stride);
    std::vector<const double*> by_bin(count);
    for (size_t b = 0; b < count; ++b)
        by_bin[b] = weights + b * predictors;
    std::vector<double> dots(count + 1);
    std::vector<double> sums(2 * predictors);

    // The prediction's overlap with the newest channel, and that one's energy.
    for (const size_t part : {1, 0}) {
        kernels::dot_rows(rows.data(), count + 1, rows[count + part], 2 * length, dots.data());
        kernels::combine_rows(by_bin.data(), dots.data(), count, predictors,
                              &sums[part * predictors]);
    }
    for (size_t p = 0; p < predictors; ++p)
        out[p] = dots[count] - 2 * std::sqrt(squared(cd(sums[p], sums[predictors + p])));

    // Its own energy, from the lower triangle of the bins' Gram matrix.
    for (size_t b = 0; b < count; ++b) {
        kernels::dot_rows(rows.data(), b + 1, rows[b], 2 * length, dots.data());
        dots[b] /= 2;
        kernels::combine_rows(by_bin.data(), dots.data(), b + 1, predictors, sums.data());
        for (size_t p = 0; p < predictors; ++p)
            out[p] += 2 * by_bin[b][p] * sums[p];
    }
    const double share = 1 / static_cast<double>(length);
    for (size_t p = 0; p < predictors; ++p)
        out[p] *= share;
}

} // namespace gr::mumimo::control
