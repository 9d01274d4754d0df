// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/trajectory.h"

#include "kernels/fir.h"
#include "kernels/require.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::mumimo::channel {

namespace {

constexpr double hold_radians = 0.01; // leaves an error near -53 dB
constexpr double knot_radians = 0.5;  // and this, one under -75 dB
constexpr double holds_to_snapshot = 128;

} // namespace

trajectory::trajectory(std::vector<cf> components, std::vector<double> dopplers,
                       std::vector<double> times)
    : d_components(std::move(components)), d_dopplers(std::move(dopplers)),
      d_times(std::move(times))
{
    const size_t count = d_dopplers.size() + d_times.size();
    require(d_dopplers.empty() != d_times.empty() && d_components.size() % count == 0,
            "taps need either a Doppler shift or a time for each component");
    require(!d_components.empty(), "taps must not be empty");
    require_weights("taps", d_components, d_components.size());
    require(d_times.size() != 1, "a replay needs at least two snapshots");
    for (size_t m = 0; m < d_times.size(); ++m)
        require(std::isfinite(d_times[m]) && (m == 0 || d_times[m] > d_times[m - 1]),
                "the snapshots' times must be finite and rise");
    d_size = d_components.size() / count;
    d_knots.resize(4 * d_size);
    choose_hold();
    load(0);
    load(1);
}

void trajectory::choose_hold()
{
    double turn = 1e-30; // the fastest, in radians per sample
    for (const double doppler : d_dopplers) {
        require_range("doppler, in cycles per sample,", doppler, -0.01, 0.01);
        turn = std::max(turn, 2 * pi * std::abs(doppler));
    }
    double hold = hold_radians / turn;
    if (!d_times.empty()) {
        std::vector<double> gaps(d_times.size());
        std::adjacent_difference(d_times.begin(), d_times.end(), gaps.begin());
        std::sort(gaps.begin() + 1, gaps.end());
        hold = gaps[gaps.size() / 2] / holds_to_snapshot;
    }
    d_hold = grain * static_cast<uint64_t>(std::clamp(hold / grain, 1., 1e9));
    d_holds_to_knot = static_cast<uint64_t>(
        std::clamp(knot_radians / turn / static_cast<double>(d_hold), 1., 100.));
}

double trajectory::middle_of(uint64_t step) const
{
    return (static_cast<double>(step) + 0.5) * static_cast<double>(d_hold) - 0.5;
}

double trajectory::time_of(uint64_t knot) const
{
    return d_times.empty() ? middle_of(knot * d_holds_to_knot) : d_times[knot];
}

void trajectory::load(uint64_t knot)
{
    cf* value = &d_knots[knot % 2 * 2 * d_size];
    const std::array out{value, value + d_size};
    if (!d_times.empty()) {
        // The slope of the chord between the neighbours cannot overshoot, however uneven the times.
        const size_t before = std::max<size_t>(knot, 1) - 1;
        const size_t after = std::min<size_t>(knot + 1, d_times.size() - 1);
        const auto rate = static_cast<float>(1 / std::max(d_times[after] - d_times[before], 1.));
        std::copy_n(&d_components[knot * d_size], d_size, value);
        for (size_t n = 0; n < d_size; ++n)
            out[1][n] =
                rate * (d_components[after * d_size + n] - d_components[before * d_size + n]);
        return;
    }
    const size_t count = d_dopplers.size();
    std::vector<cf> weights(2 * count);
    std::vector<const cf*> components(count);
    for (size_t m = 0; m < count; ++m) {
        const double turn = 2 * pi * d_dopplers[m];
        weights[m] = phasor(turn * time_of(knot));
        weights[count + m] = weights[m] * cf(0, static_cast<float>(turn));
        components[m] = d_components.data() + m * d_size;
    }
    kernels::matrix_fir(weights.data(), 2, count, 1, components.data(), out.data(), d_size);
}

void trajectory::at(uint64_t step, cf* taps)
{
    const double time = middle_of(step);
    while (time > time_of(d_knot + 1) && d_knot + 2 != d_times.size())
        load(++d_knot + 1);
    const double width = time_of(d_knot + 1) - time_of(d_knot);
    const double u = std::clamp((time - time_of(d_knot)) / width, 0., 1.);
    const double v = 1 - u;
    const std::array weights{cf(cd(v * v * (1 + 2 * u))), cf(cd(width * u * v * v)),
                             cf(cd(u * u * (1 + 2 * v))), cf(cd(-width * u * u * v))};
    const cf* earlier = &d_knots[d_knot % 2 * 2 * d_size];
    const cf* later = &d_knots[(d_knot + 1) % 2 * 2 * d_size];
    const std::array parts{earlier, earlier + d_size, later, later + d_size};
    kernels::matrix_fir(weights.data(), 1, parts.size(), 1, parts.data(), &taps, d_size);
}

} // namespace gr::mumimo::channel
