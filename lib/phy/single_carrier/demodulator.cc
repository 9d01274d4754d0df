// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/single_carrier/demodulator.h"

#include "kernels/elementwise.h"
#include "kernels/fir.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::mumimo::phy {

namespace {

constexpr long reach = slot_layout::pulse_reach;
constexpr long shift = slot_layout::sounding_shift;
constexpr size_t filter_taps = 2 * reach;
constexpr long fractions = 512;

/// The middle half of the bins of `heard` symbols, where the pulse is strong.
std::vector<int> strong_bins(size_t heard)
{
    std::vector<int> bins(heard / 2 * 2 + 1);
    std::iota(bins.begin(), bins.end(), -static_cast<int>(heard / 2));
    return bins;
}

} // namespace

single_carrier_demodulator::single_carrier_demodulator(const frame_grid& grid, size_t antennas)
    : d_grid(grid), d_slots(grid), d_bins(strong_bins(d_slots.heard)),
      d_tracking_fft(2 * d_slots.heard, kernels::fft::direction::forward),
      d_forward(d_slots.period, kernels::fft::direction::forward),
      d_backward(d_slots.period, kernels::fft::direction::backward),
      d_tracker(d_bins, d_slots.tracking_blocks, antennas, slot_layout::tracking_every + 1),
      d_mixer(2 * std::max(d_slots.period, d_slots.heard) + filter_taps), d_mixed(d_mixer.size()),
      d_filtered(d_mixer.size())
{
    const size_t period = d_slots.period;
    for (size_t n = 0; n < period; ++n)
        d_forward.input()[n] = sounding_point(n, period);
    const cf* spectrum = d_forward.execute();
    const float scale =
        std::sqrt(static_cast<float>(grid.tx)) / static_cast<float>(period * period);
    for (size_t k = 0; k < period; ++k)
        d_correlator.push_back(scale * std::conj(spectrum[k]));
    for (long f = 0; f < fractions; ++f)
        for (long l = 0; l < 2 * reach; ++l)
            d_pulses.emplace_back(
                pulse(static_cast<double>(l - reach) + static_cast<double>(f) / fractions));
}

demodulator::extents single_carrier_demodulator::sizes() const
{
    extents made{2 * shift,
                 d_slots.origin + 2 * d_slots.first_slot,
                 d_grid.frame_length,
                 d_slots.blocks * d_slots.heard,
                 {}};
    for (size_t b = d_slots.blocks - d_grid.payload_symbols; b < d_slots.blocks; ++b)
        made.payload.emplace_back(d_slots.origin + 2 * d_slots.block_start(b), 2 * d_slots.sent);
    return made;
}

void single_carrier_demodulator::tune(double frequency)
{
    d_frequency = frequency;
    fill_turning(d_mixer, 1, -frequency);
}

/// Removes the carrier and `phase`. On a fast clock the last samples may lie past the frame.
void single_carrier_demodulator::mix(const cf* frame, long first, size_t count, double phase,
                                     cf* out) const
{
    const auto length = static_cast<long>(d_grid.frame_length);
    first = std::clamp(first, 0L, length);
    const size_t held = std::min<size_t>(count, length - first);
    kernels::multiply(frame + first, d_mixer.data(),
                      phasor(-phase - d_frequency * static_cast<double>(first)), out, held);
    std::fill(out + held, out + count, cf());
}

/// The matched filter's output for `count` symbols, the first at `place` samples into the frame.
void single_carrier_demodulator::sample(const cf* frame, double place, size_t count, double phase,
                                        cf* out)
{
    const long fine = std::lround(std::max(place, 0.0) * fractions);
    mix(frame, fine / fractions - reach + 1, 2 * count + filter_taps, phase, d_mixed.data());
    const cf* from = d_mixed.data();
    cf* to = d_filtered.data();
    kernels::matrix_fir(&d_pulses[fine % fractions * filter_taps], 1, 1, filter_taps, &from, &to,
                        2 * count);
    for (size_t n = 0; n < count; ++n)
        out[n] = to[2 * n];
}

/// Every antenna's symbol-spaced response, with tap 0 at `delay`. Read it with response().
const cf* single_carrier_demodulator::responses(const cf* frame, double delay)
{
    sample(frame, static_cast<double>(d_slots.origin + shift) + delay, d_slots.period, 0,
           d_forward.input());
    kernels::multiply(d_forward.execute(), d_correlator.data(), d_backward.input(), d_slots.period);
    return d_backward.execute();
}

cf single_carrier_demodulator::response(const cf* all, size_t antenna, long tap) const
{
    return all[(antenna * shift + d_slots.period + tap) % d_slots.period];
}

demodulator::timing single_carrier_demodulator::measure_timing(const std::vector<const cf*>& frame,
                                                               double frequency)
{
    tune(frequency);
    std::array<double, 2 * shift> power{}; // at each delay from -shift samples on
    for (size_t n = 0; n < 2 * frame.size(); ++n) {
        const size_t half = n % 2;
        const cf* all = responses(frame[n / 2], static_cast<double>(half));
        for (long tap = 0; tap < shift; ++tap)
            for (size_t t = 0; t < d_grid.tx; ++t)
                power[2 * tap + half] += std::norm(response(all, t, tap - shift / 2));
    }
    const double total = std::accumulate(power.begin(), power.end(), 0.0);
    if (!(total > 0) || !std::isfinite(total))
        return {0, 0};
    // Two samples to a symbol give the centre of gravity exactly. The taper keeps far noise out,
    // and has no edge for a path to cross.
    const double width = std::min(2.0 * static_cast<double>(d_grid.taps) + 4, shift / 2.0);
    auto centre = static_cast<double>(std::max_element(power.begin(), power.end()) - power.begin());
    double mass = 0;
    for (int pass = 0; pass < 8; ++pass) {
        double moment = 0;
        mass = 0;
        for (size_t n = 0; n < power.size(); ++n) {
            const double x = (static_cast<double>(n) - centre) / width;
            const double weight = std::abs(x) < 1 ? power[n] * (1 - x * x) * (1 - x * x) : 0;
            mass += weight;
            moment += weight * x * width;
        }
        centre += mass > 0 ? moment / mass : 0;
    }
    const double by_chance = 16.0 / 15 * width / static_cast<double>(power.size());
    return {centre - shift, static_cast<float>((mass / total - by_chance) / (1 - by_chance))};
}

/// The tracking blocks are all alike, so each bin of their spectra is a pilot tone.
const frame_rotation& single_carrier_demodulator::track(const std::vector<const cf*>& frame,
                                                        double delay)
{
    const size_t size = 2 * d_slots.heard;
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    for (size_t m = 0; m < d_slots.tracking_blocks; ++m) {
        const size_t first = d_slots.origin + 2 * (d_slots.tracking_start(m) - d_slots.lead);
        for (size_t r = 0; r < frame.size(); ++r) {
            mix(frame[r], static_cast<long>(first) + std::lround(delay), size, 0,
                d_tracking_fft.input());
            const cf* bins = d_tracking_fft.execute();
            for (size_t p = 0; p < d_bins.size(); ++p)
                d_tracker.series(p, r)[m] = scale * bins[(d_bins[p] + size) % size];
        }
    }
    return d_tracker.fit();
}

void single_carrier_demodulator::estimate_taps(const std::vector<const cf*>& frame, double delay,
                                               frame_sync& sync)
{
    const auto tx = static_cast<float>(d_grid.tx);
    const auto rx = static_cast<float>(frame.size());
    const float error = sync.noise * tx / static_cast<float>(d_slots.period);
    const auto first = -static_cast<long>(d_slots.lead);
    float inside = 0;
    float outside = 0;
    sync.taps.resize(d_grid.taps * frame.size() * d_grid.tx);
    for (size_t r = 0; r < frame.size(); ++r) {
        const cf* all = responses(frame[r], delay);
        for (long tap = -shift / 2; tap < shift / 2; ++tap) {
            float power = 0;
            for (size_t t = 0; t < d_grid.tx; ++t)
                power += std::norm(response(all, t, tap)) / tx;
            // A tap that does not stand out of the noise is better taken as zero.
            const bool real = power > error * (1 + 3 / std::sqrt(tx));
            if (tap < first || tap >= first + static_cast<long>(d_grid.taps)) {
                outside += real ? (power - error) / rx : 0;
                continue;
            }
            for (size_t t = 0; t < d_grid.tx && real; ++t)
                sync.taps[((tap - first) * frame.size() + r) * d_grid.tx + t] =
                    response(all, t, tap);
            inside += power / rx;
            sync.tap_error += real ? error / static_cast<float>(d_grid.taps) / rx : 0;
        }
    }
    if (outside > 0.5F * sync.noise && outside > 1e-3F * inside)
        sync.overhang = outside / (inside + outside);
}

frame_sync single_carrier_demodulator::demodulate(const std::vector<const cf*>& frame,
                                                  double frequency, double delay, cf* const* out)
{
    tune(frequency);
    const frame_rotation& rotation = track(frame, delay);
    constexpr double slots = slot_layout::tracking_every + 1;
    const double apart = 2 * slots * static_cast<double>(d_slots.heard);
    const double drift = std::clamp(-rotation.slope / (2 * pi * slots), -1e-3, 1e-3);
    frame_sync sync;
    if (!std::isfinite(rotation.frequency + drift)) {
        for (size_t r = 0; r < frame.size(); ++r)
            std::fill_n(out[r], d_slots.blocks * d_slots.heard, cf());
        return sync;
    }
    // A Zadoff-Chu sequence takes a carrier offset for a delay, so it is timed again without one.
    delay = measure_timing(frame, frequency + rotation.frequency / apart).delay;
    sync.carrier_offset = d_frequency / (2 * pi);
    sync.clock_ppm = 1e6 * drift;
    sync.noise = rotation.noise;
    estimate_taps(frame, delay, sync);

    const auto wander = [&](size_t m) {
        m = std::min(m, d_slots.tracking_blocks - 1);
        return rotation.phase[m] - rotation.frequency * static_cast<double>(m);
    };
    const auto timed = static_cast<double>(shift + d_slots.period); // the sounding's middle
    for (size_t b = 0; b < d_slots.blocks; ++b) {
        const size_t m = b / slot_layout::tracking_every;
        const double between = static_cast<double>(b % slot_layout::tracking_every + 1) / slots;
        const auto nominal = static_cast<double>(2 * (d_slots.block_start(b) - d_slots.lead));
        const double late = delay + drift * (nominal + static_cast<double>(d_slots.heard) - timed);
        for (size_t r = 0; r < frame.size(); ++r)
            sample(frame[r], static_cast<double>(d_slots.origin) + nominal + late, d_slots.heard,
                   (1 - between) * wander(m) + between * wander(m + 1) - wander(0),
                   out[r] + b * d_slots.heard);
    }
    return sync;
}

} // namespace gr::mumimo::phy
