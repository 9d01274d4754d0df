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
      d_turned(symbols), d_wander(symbols), d_noises(d_tones.size() * antennas)
{
    d_rotation.phase.resize(d_symbols);
}

const frame_rotation& pilot_tracker::fit(std::optional<double> mixed)
{
    d_rotation.frequency = d_rotation.slope = 0;
    fit_and_remove_line();
    if (weigh_down_disturbed()) {
        const double frequency = std::exchange(d_rotation.frequency, 0);
        const double slope = std::exchange(d_rotation.slope, 0);
        fit_and_remove_line();
        d_rotation.frequency += frequency;
        d_rotation.slope += slope;
    }
    if (mixed)
        steady_line(*mixed);
    compare_ends();
    fit_wander();
    return d_rotation;
}

void pilot_tracker::fit_and_remove_line()
{
    // Each lag is four times as precise as the last, which resolves its ambiguity. Two thirds of
    // the frame is the best one. The slope waits until a 50 ppm error would show.
    const size_t longest = 2 * d_symbols / 3;
    const double edge_turn = 2 * pi * 50e-6 * d_spacing * d_tones.back();
    for (size_t lag = 1; lag < longest; lag *= 4)
        fit_line(lag, edge_turn * static_cast<double>(lag) > 0.1);
    fit_line(longest, true);
    remove_line(d_rotation.frequency, d_rotation.slope);
    estimate_noise();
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

void pilot_tracker::remove_line(double frequency, double slope)
{
    for (size_t p = 0; p < d_turns.size(); ++p) {
        const cd step = std::polar(1.0, -frequency - slope * d_tones[p]);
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
    constexpr float floor = 1e-9F; // near the rounding of single precision
    const size_t steps = d_symbols - 1;
    for (size_t i = 0; i < d_noises.size(); ++i) {
        const cf* values = &d_received[i * d_symbols];
        kernels::add_scaled(values + 1, values, -1, d_common.data(), steps);
        const float sum = kernels::correlate(d_common.data(), d_common.data(), steps).real() / 2;
        d_noises[i] = std::max(sum, floor * kernels::correlate(values, values, steps).real()) /
                      static_cast<float>(steps);
    }
    d_rotation.noise = static_cast<float>(std::accumulate(d_noises.begin(), d_noises.end(), 0.0) /
                                          static_cast<double>(d_noises.size()));
}

/// Scales a pilot that something sits on down to the noise of the others. Returns whether any was.
bool pilot_tracker::weigh_down_disturbed()
{
    if (!std::isnormal(d_rotation.noise))
        return false;
    bool any = false;
    std::vector<float> own(d_tones.size());
    for (size_t r = 0; r < d_antennas; ++r) {
        for (size_t p = 0; p < own.size(); ++p)
            own[p] = d_noises[p * d_antennas + r];
        std::sort(own.begin(), own.end());
        const float usual = own[(own.size() - 1) / 2];
        const float most = usual * (2 + 10 / std::sqrt(static_cast<float>(d_symbols)));
        for (size_t p = 0; p < own.size(); ++p)
            if (const float noise = d_noises[p * d_antennas + r]; noise > most) {
                kernels::scale(series(p, r), std::sqrt(usual / noise), series(p, r), d_symbols);
                any = true;
            }
    }
    return any;
}

/// Pilots that fade turn by their own Doppler shifts, and a line through those would widen the
/// Doppler spread of every other tone. The clock's line is then that of the last frames.
void pilot_tracker::steady_line(double mixed)
{
    const auto symbols = static_cast<float>(d_symbols);
    double power = 0;
    double steady = 0;
    for (size_t i = 0; i < d_noises.size(); ++i) {
        const cf* values = &d_received[i * d_symbols];
        power += kernels::correlate(values, values, d_symbols).real() / symbols;
        steady +=
            squared(std::accumulate(values, values + d_symbols, cf()) / symbols) + d_noises[i];
    }
    const double off = mixed + d_rotation.frequency - d_usual.frequency;
    const double tilt = d_rotation.slope - d_usual.slope;
    if (!std::isfinite(off + tilt + power))
        return;
    d_usual.frames = std::abs(off) * symbols < 2 * pi ? std::min(d_usual.frames + 1, 32.0) : 1;
    d_usual.frequency += off / d_usual.frames;
    d_usual.slope += tilt / d_usual.frames;
    if (power - steady < 0.01 * steady)
        return;
    const double back = 1 / d_usual.frames - 1;
    remove_line(back * off, back * tilt);
    d_rotation.frequency += back * off;
    d_rotation.slope += back * tilt;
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

/// What the line left is phase noise, thermal noise and fading. The last two move the pilots' size
/// as much as their phase, and only the share above that is kept.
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
    double swell = 0;
    for (size_t s = 0; s < d_symbols; ++s) {
        const cf* first = d_common.data() + s - std::min(s, reach);
        const cf* last = d_common.data() + std::min(d_symbols, s + reach + 1);
        const cf sum = std::accumulate(first, last, cf());
        // Within 0.1 radians the tangent is the angle, to a part in 300.
        const bool small = std::abs(sum.imag()) < 0.1F * sum.real();
        d_wander[s] = small ? sum.imag() / sum.real() : std::arg(sum);
        seen += d_wander[s] * d_wander[s];
        thermal += d_rotation.noise / (2 * power * static_cast<double>(last - first));
        swell +=
            std::pow(std::sqrt(squared(sum)) / (power * static_cast<double>(last - first)) - 1, 2);
    }
    const double doubt = 1.5 * (swell > 3 * thermal ? swell : thermal);
    const double kept = seen > doubt ? 1 - doubt / seen : 0;
    for (size_t s = 0; s < d_symbols; ++s)
        d_rotation.phase[s] = d_rotation.frequency * static_cast<double>(s) + kept * d_wander[s];
}

} // namespace gr::mumimo::phy
