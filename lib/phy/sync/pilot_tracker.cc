// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/pilot_tracker.h"

#include "kernels/correlate.h"
#include "kernels/elementwise.h"

#include <numeric>

namespace gr::mumimo::phy {

pilot_tracker::pilot_tracker(std::vector<int> tones, size_t symbols, size_t antennas,
                             double spacing)
    : d_tones(std::move(tones)), d_spacing(spacing), d_antennas(antennas), d_symbols(symbols),
      d_received(d_tones.size() * antennas * symbols), d_turns(d_tones.size()), d_common(symbols),
      d_turned(symbols), d_wander(symbols)
{
    d_rotation.phase.resize(d_symbols);
}

const frame_rotation& pilot_tracker::fit()
{
    d_rotation.frequency = 0;
    d_rotation.slope = 0;
    // Each lag is four times as precise as the last, which resolves its ambiguity. Two thirds of
    // the frame is the best one. The slope waits until a 50 ppm error would show.
    const size_t longest = 2 * d_symbols / 3;
    const double edge_turn = 2 * pi * 50e-6 * d_spacing * d_tones.back();
    for (size_t lag = 1; lag < longest; lag *= 4)
        fit_line(lag, edge_turn * static_cast<double>(lag) > 0.1);
    fit_line(longest, true);
    remove_line();
    estimate_noise();
    compare_ends();
    fit_wander();
    return d_rotation;
}

void pilot_tracker::fit_line(size_t lag, bool with_slope)
{
    const auto steps = static_cast<double>(lag);
    cf total;
    double weight = 0;
    double moment = 0;
    for (size_t p = 0; p < d_tones.size(); ++p) {
        cf turn;
        for (size_t r = 0; r < d_antennas; ++r)
            turn += kernels::correlate(series(p, r) + lag, series(p, r), d_symbols - lag);
        d_turns[p] = turn * phasor(-steps * (d_rotation.frequency + d_rotation.slope * d_tones[p]));
        total += d_turns[p];
        weight += std::abs(turn);
        moment += static_cast<double>(std::abs(turn)) * d_tones[p];
    }
    const double common = std::arg(total);
    d_rotation.frequency += common / steps;
    if (!with_slope || !(weight > 0))
        return;
    // A line through the tones' angles, each weighted by its power.
    const double centre = moment / weight;
    double rise = 0;
    double spread = weight; // keeps one surviving tone from setting a slope
    for (size_t p = 0; p < d_tones.size(); ++p) {
        const double lever = std::abs(d_turns[p]) * (d_tones[p] - centre);
        rise += lever * std::arg(d_turns[p] * phasor(-common));
        spread += lever * (d_tones[p] - centre);
    }
    d_rotation.slope += rise / spread / steps;
    d_rotation.frequency -= rise / spread / steps * centre;
}

void pilot_tracker::remove_line()
{
    for (size_t p = 0; p < d_turns.size(); ++p) {
        const cd step = std::polar(1.0, -d_rotation.frequency - d_rotation.slope * d_tones[p]);
        cd turn = 1;
        for (cf& value : d_common) {
            value = cf(turn);
            turn *= step;
        }
        for (size_t r = 0; r < d_antennas; ++r)
            kernels::multiply(series(p, r), d_common.data(), series(p, r), d_symbols);
    }
}

/// From one symbol to the next, the channel and the phase hardly move: the difference is noise.
void pilot_tracker::estimate_noise()
{
    double difference = 0;
    double power = 0;
    const size_t count = d_turns.size() * d_antennas;
    for (size_t i = 0; i < count; ++i) {
        const cf* values = &d_received[i * d_symbols];
        kernels::add_scaled(values + 1, values, -1, d_common.data(), d_symbols - 1);
        difference += kernels::correlate(d_common.data(), d_common.data(), d_symbols - 1).real();
        power += kernels::correlate(values, values, d_symbols - 1).real();
    }
    constexpr double floor = 1e-9; // near the rounding of single precision
    d_rotation.noise = static_cast<float>(std::max(difference / 2, floor * power) /
                                          static_cast<double>(count * (d_symbols - 1)));
}

void pilot_tracker::compare_ends()
{
    constexpr size_t span = 8; // 32 pilots or more, which noise does not pass by chance
    cf overlap;
    float first = 0;
    float last = 0;
    for (size_t i = 0; i < d_turns.size() * d_antennas; ++i) {
        const cf* head = &d_received[i * d_symbols];
        const cf* tail = head + d_symbols - span;
        overlap += kernels::correlate(tail, head, span);
        first += kernels::correlate(head, head, span).real();
        last += kernels::correlate(tail, tail, span).real();
    }
    d_rotation.ends_coherent = std::abs(overlap) > 0.8F * std::max(first, last);
}

/// What the line left is phase noise and thermal noise. Only the share above the second is kept.
void pilot_tracker::fit_wander()
{
    std::fill(d_common.begin(), d_common.end(), cf());
    double power = 0;
    for (size_t i = 0; i < d_turns.size() * d_antennas; ++i) {
        const cf* values = &d_received[i * d_symbols];
        const cf mean =
            std::accumulate(values, values + d_symbols, cf()) / static_cast<float>(d_symbols);
        power += squared(mean);
        kernels::rotate(values, std::conj(mean), d_turned.data(), d_symbols);
        kernels::add_scaled(d_common.data(), d_turned.data(), 1, d_common.data(), d_symbols);
    }
    const size_t reach = 16 / d_turns.size(); // about 32 pilots to an estimate
    double seen = 0;
    double thermal = 0;
    for (size_t s = 0; s < d_symbols; ++s) {
        const cf* first = d_common.data() + s - std::min(s, reach);
        const cf* last = d_common.data() + std::min(d_symbols, s + reach + 1);
        const cf sum = std::accumulate(first, last, cf());
        // Within 0.1 radians the tangent is the angle, to a part in 300.
        const bool small = std::abs(sum.imag()) < 0.1F * sum.real();
        d_wander[s] = small ? sum.imag() / sum.real() : std::arg(sum);
        seen += d_wander[s] * d_wander[s];
        thermal += d_rotation.noise / (2 * power * static_cast<double>(last - first));
    }
    const double kept = seen > 1.5 * thermal ? 1 - 1.5 * thermal / seen : 0;
    for (size_t s = 0; s < d_symbols; ++s)
        d_rotation.phase[s] = d_rotation.frequency * static_cast<double>(s) + kept * d_wander[s];
}

} // namespace gr::mumimo::phy
