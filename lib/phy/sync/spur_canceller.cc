// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/spur_canceller.h"

#include "kernels/correlate.h"
#include "kernels/elementwise.h"

#include <array>

namespace gr::mumimo::phy {

namespace {

constexpr size_t chunk = 1024;
constexpr size_t segment = 16 * chunk;
constexpr double most_chunks = 512;
constexpr size_t most_spurs = 8;
constexpr size_t look_every = 12; // segments

// A frame's repeated pilots make lines too, but those come in crowds. A spur is four times as
// strong as anything else near it.
constexpr size_t own_bins = 3;
constexpr size_t rivals = 4; // that are looked at first
constexpr size_t near_bins = segment / 64;
constexpr float prominence = 4;

const cf* hann_window()
{
    static const std::vector<cf> window = [] {
        std::vector<cf> values(segment);
        for (size_t n = 0; n < segment; ++n)
            values[n] = 1 - phasor(2 * pi * static_cast<double>(n) / segment).real();
        return values;
    }();
    return window.data();
}

bool stands_out(const cf* spectrum, size_t bin)
{
    const float peak = squared(spectrum[bin]);
    for (size_t apart = 1; apart <= near_bins; ++apart) {
        const float rival = std::max(squared(spectrum[(bin + apart) % segment]),
                                     squared(spectrum[(bin - apart) % segment]));
        if (!(peak > (apart > own_bins ? prominence : 1) * rival))
            return false;
    }
    return true;
}

/// Marks the few bins that beat their nearest rivals, without a branch for each.
void mark_candidates(const cf* spectrum, float* powers, uint8_t* passes)
{
    for (size_t bin = 0; bin < segment; ++bin)
        powers[bin] = squared(spectrum[bin]);
    std::copy_n(powers, own_bins + rivals, &powers[segment]);
    for (size_t bin = 0; bin < segment; ++bin) {
        float most = 0;
        for (size_t apart = own_bins + 1; apart <= own_bins + rivals; ++apart)
            most = std::max(most, powers[bin + apart]);
        passes[bin] = powers[bin] > prominence * most ? 1 : 0;
    }
}

} // namespace

void spur_canceller::spur::tune(double radians_per_sample)
{
    frequency = radians_per_sample;
    ramp.resize(chunk);
    ramp[0] = 1;
    for (size_t done = 1; done < chunk; done *= 2)
        kernels::rotate(ramp.data(), phasor(frequency * static_cast<double>(done)), &ramp[done],
                        done);
}

bool spur_canceller::spur::evident() const
{
    return squared(amplitude) * chunks * chunk > 10 * power;
}

/// The gains are those of a least-squares fit to the chunks so far: of a constant for DC and for
/// the size, and of a line for the phase.
void spur_canceller::spur::follow(cd error, double left_power)
{
    if (!evident()) {
        left_power -= squared(error);
        error -= amplitude;
    }
    chunks = std::min(chunks + 1, most_chunks);
    power += (left_power - power) / chunks;
    if (is_dc) {
        amplitude += error / chunks;
        return;
    }
    const double slip = std::clamp((error / amplitude).imag(), -1.0, 1.0);
    const double rise = 6 * slip / (chunks * (chunks + 1));
    amplitude += error / chunks;
    amplitude *= std::polar(1.0, frequency * chunk + 3 * slip / (chunks + 1) + rise / 2);
    tune(frequency + rise / chunk);
}

spur_canceller::spur_canceller(bool dc_is_free)
    : d_segment(segment), d_fft(segment, kernels::fft::direction::forward), d_scratch(chunk),
      d_powers(segment + own_bins + rivals), d_passes(segment)
{
    if (dc_is_free) {
        d_spurs.emplace_back().tune(0);
        d_spurs[0].is_dc = true;
    }
}

void spur_canceller::apply(const cf* in, cf* out, size_t count)
{
    for (size_t done = 0, part = 0; done < count; done += part) {
        part = std::min(count - done, chunk - d_filled % chunk);
        // Between looks only a chunk that comes in parts has to be kept.
        const bool direct = part == chunk && d_until_look != 0;
        cf* left =
            direct ? out + done : &d_segment[d_until_look == 0 ? d_filled : d_filled % chunk];
        std::copy_n(in + done, part, left);
        for (const spur& each : d_spurs)
            if (each.evident()) {
                kernels::rotate(&each.ramp[d_filled % chunk], cf(each.amplitude), d_scratch.data(),
                                part);
                kernels::add_scaled(left, d_scratch.data(), -1, left, part);
            }
        if (!direct)
            std::copy_n(left, part, out + done);
        d_filled += part;
        if (d_filled % chunk == 0)
            end_chunk(left + part - chunk);
    }
}

void spur_canceller::end_chunk(const cf* left)
{
    const auto [sum, energy] = kernels::moments_of(left, chunk);
    for (spur& each : d_spurs)
        if (std::isfinite(energy))
            each.follow(cd(each.is_dc ? sum : kernels::correlate(left, each.ramp.data(), chunk)) /
                            double{chunk},
                        energy / double{chunk});
    const auto gone = [](const spur& each) {
        return !std::isfinite(each.frequency) ||
               (!each.is_dc && each.chunks == most_chunks && !each.evident());
    };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), gone), d_spurs.end());
    if (d_filled < segment)
        return;
    d_filled = 0;
    if (d_until_look == 0)
        look();
    else
        --d_until_look;
}

void spur_canceller::look()
{
    d_until_look = ++d_looks < 3 ? 0 : look_every - 1;
    kernels::multiply(d_segment.data(), hann_window(), d_fft.input(), segment);
    const cf* spectrum = d_fft.execute();
    mark_candidates(spectrum, d_powers.data(), d_passes.data());
    for (size_t bin = 0; bin < segment; ++bin) {
        if (d_passes[bin] == 0 || !stands_out(spectrum, bin))
            continue;
        const double frequency = 2 * pi * static_cast<double>(bin) / segment;
        const auto known = std::find_if(d_spurs.begin(), d_spurs.end(), [&](const spur& each) {
            return std::abs(std::remainder(each.frequency - frequency, 2 * pi)) < 3 * pi / segment;
        });
        if (known == d_spurs.end()) {
            if (d_spurs.size() < most_spurs)
                acquire(frequency);
        } else if (known->is_dc) { // it has jumped, as with a change of gain
            known->chunks = 0;
        } else if (squared(spectrum[bin] / float{segment}) < 0.03 * squared(known->amplitude)) {
            known->chunks = std::min(known->chunks, 32.0); // it wanders, so follow it faster
        } else if (known->evident()) {
            d_spurs.erase(known);
            d_until_look = 0;
        }
    }
}

/// The turn from the segment's first half to its second gives the frequency within the bin.
void spur_canceller::acquire(double frequency)
{
    spur& made = d_spurs.emplace_back();
    std::array<cd, 2> halves;
    for (int pass = 0; pass < 2; ++pass) {
        made.tune(frequency + std::arg(halves[1] * std::conj(halves[0])) * 2 / segment);
        halves = {};
        for (size_t first = 0; first < segment; first += chunk)
            halves[2 * first / segment] +=
                kernels::correlate(&d_segment[first], made.ramp.data(), chunk) *
                phasor(made.frequency * static_cast<double>(segment - first));
    }
    made.amplitude = (halves[0] + halves[1]) / double{segment};
    made.power = kernels::correlate(d_segment.data(), d_segment.data(), segment).real() / segment -
                 squared(made.amplitude);
    made.chunks = double{segment} / chunk;
}

} // namespace gr::mumimo::phy
