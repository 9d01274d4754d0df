// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/user_clock.h"

#include "control/channel_past.h"
#include "kernels/require.h"
#include "kernels/rows.h"

#include <numeric>

namespace gr::mumimo::control {

namespace {

constexpr double memory_reports = 2000;
/// Of the way from the prediction to the last report. Reports that are turned to predictions alone
/// build up a common rotation, which widens the Doppler spectrum.
constexpr double pull = 0.3;
constexpr double tiny = 1e-300;

double wrapped(double radians)
{
    return std::remainder(radians, 2 * pi);
}

/// As std::arg(), which takes five times as long.
double small_angle(cd value)
{
    if (!(std::abs(value.imag()) < 0.1 * value.real()))
        return std::arg(value);
    const double tangent = value.imag() / value.real();
    const double square = tangent * tangent;
    return tangent * (1 - square * (1.0 / 3 - square * (1.0 / 5 - square / 7)));
}

} // namespace

user_clock::user_clock(const link_config& config, std::vector<double> tones, size_t paths)
    : d_tones(std::move(tones)), d_paths(paths), d_fft_size(std::max(config.fft_size(), 1)),
      d_frame_samples(config.frame_samples()), d_overlaps(d_tones.size()), d_turns(d_tones.size()),
      d_weights(d_tones.size())
{
    require(entries() != 0, "a user's clock needs tones and paths");
    for (const double tone : d_tones)
        d_levers[1] += tone * tone / static_cast<double>(d_tones.size());
}

/// Each row's phasor that undoes the offsets, until the next call. Most rows are evenly spaced.
const std::vector<cd>& user_clock::undoing(offsets by)
{
    cd phasor = std::polar(1.0, -by[0] - by[1] * d_tones[0]);
    cd step = 1;
    double spacing = 0;
    for (size_t row = 0; row < d_tones.size(); ++row) {
        if (row != 0 && d_tones[row] - d_tones[row - 1] != spacing) {
            spacing = d_tones[row] - d_tones[row - 1];
            step = std::polar(1.0, -by[1] * spacing);
        }
        d_turns[row] = phasor *= step;
    }
    return d_turns;
}

void user_clock::turn(cd* channel, offsets by)
{
    kernels::turn_rows(channel, undoing(by).data(), d_tones.size(), d_paths, channel);
}

/// A rough slope from neighbouring rows, and then a weighted fit to the phases that it leaves.
user_clock::offsets user_clock::apart(const cd* fresh, const cd* old)
{
    const size_t rows = d_tones.size();
    cd neighbours;
    double total = 0;
    double moment = 0;
    kernels::overlap_rows(fresh, old, rows, d_paths, d_overlaps.data());
    for (size_t row = 0; row < rows; ++row) {
        const cd overlap = d_overlaps[row];
        neighbours += row == 0 ? 0 : overlap * std::conj(d_overlaps[row - 1]);
        total += d_weights[row] = std::sqrt(squared(overlap)) + tiny;
        moment += d_weights[row] * d_tones[row];
    }
    const double span = d_tones.back() - d_tones[0];
    double slope = span == 0 ? 0 : std::arg(neighbours) * static_cast<double>(rows - 1) / span;
    const auto sum_at = [&](double trial) {
        return std::inner_product(d_overlaps.begin(), d_overlaps.end(), undoing({0, trial}).begin(),
                                  cd());
    };
    const cd mean = sum_at(slope);
    double rise = 0;
    double spread = 0;
    for (size_t row = 0; row < rows; ++row) {
        const double lever = d_tones[row] - moment / total;
        rise +=
            d_weights[row] * lever * small_angle(d_overlaps[row] * d_turns[row] * std::conj(mean));
        spread += d_weights[row] * lever * lever;
    }
    slope += rise / std::max(spread, tiny);
    return {std::arg(sum_at(slope)), slope};
}

double user_clock::arrival(const mac::report& report) const
{
    return 2 * pi * report.arrival / d_fft_size;
}

void user_clock::start(const mac::report& report)
{
    d_offsets = {0, -arrival(report)};
    if (d_count == 0)
        d_rates[0] = 2 * pi * report.carrier_offset * d_frame_samples;
}

void user_clock::follow(const mac::report& report, cd* channel, size_t gap, const cd* last,
                        const cd* expected)
{
    const auto frames = static_cast<double>(gap);
    d_count += 1;
    for (size_t i = 0; i < 2; ++i)
        d_offsets[i] = wrapped(d_offsets[i] + frames * d_rates[i]);
    turn(channel, {d_offsets[0], d_offsets[1] + arrival(report)});
    const offsets moved = apart(channel, last);
    const offsets unforeseen = apart(channel, expected);
    const double power = mean_square(channel, entries());
    // The overlaps are still those with the prediction.
    const cd overlap =
        std::inner_product(d_overlaps.begin(), d_overlaps.end(), undoing(unforeseen).begin(), cd());
    const double rest = std::max(power + mean_square(expected, entries()) -
                                     2 * overlap.real() / static_cast<double>(entries()),
                                 0.0);
    const double share = std::max(1 / d_count, 0.05);
    d_unexplained += share * (2 * rest / static_cast<double>(d_paths) - d_unexplained);

    offsets taken{};
    for (size_t i = 0; i < 2; ++i) {
        const double learnt = moved[i] / std::min(d_count, memory_reports);
        const double off = unforeseen[i] - learnt;
        d_rates[i] += learnt / frames;
        d_wander[i] += share * (off * off * d_levers[i] * power - d_wander[i]);
        const double excess = std::max(1 - d_unexplained / (d_wander[i] + tiny), 0.0);
        taken[i] = learnt + excess * (off + pull * wrapped(moved[i] - unforeseen[i]));
        d_offsets[i] += taken[i];
    }
    turn(channel, taken);
}

} // namespace gr::mumimo::control
