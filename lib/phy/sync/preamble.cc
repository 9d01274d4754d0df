// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/preamble.h"

#include "kernels/correlate.h"
#include "phy/frame/sequences.h"

namespace gr::mumimo::phy {

namespace {

std::vector<cf> make_preamble(const frame_grid& grid, size_t antenna)
{
    const auto used = static_cast<double>(grid.tones() + grid.tracking_tones.size());
    // As the symbols have, or twice that, which its low peaks leave room for.
    const double power =
        (grid.combed ? 2 : 1) * (grid.is_ofdm ? used / static_cast<double>(grid.fft_size) : 0.5);
    std::vector<cf> samples(2 * grid.preamble_half);
    for (size_t half = 0; half < 2; ++half) {
        // In 32nds of the sample rate: even lines make one half, odd ones the other.
        std::vector<int> lines;
        for (int line = (half == 0) == (grid.version == 1) ? -12 : -13; line <= 13; line += 2)
            if (line != 0)
                lines.push_back(line);
        const auto count = static_cast<double>(lines.size());
        for (size_t m = 0; m < lines.size(); ++m) {
            // Newman's quadratic phases keep the peaks low.
            const cf weight = beam(grid, m + 5 * half, antenna) *
                              phasor(pi * static_cast<double>(m * m) / count) *
                              static_cast<float>(std::sqrt(power / count));
            for (size_t n = 0; n < grid.preamble_half; ++n)
                samples[half * grid.preamble_half + n] +=
                    weight * phasor(pi * lines[m] * static_cast<double>(n) / preamble_period);
        }
    }
    return samples;
}

} // namespace

preambles::preambles(const frame_grid& grid)
{
    for (size_t t = 0; t < grid.tx; ++t)
        d_samples.push_back(make_preamble(grid, t));
}

void preambles::write(cf* const* out, size_t first) const
{
    for (size_t t = 0; t < d_samples.size(); ++t)
        std::copy(d_samples[t].begin(), d_samples[t].end(), out[t] + first);
}

preamble_detector::preamble_detector(const frame_grid& grid)
    : d_half(grid.preamble_half / kernels::lag_block), d_sign(grid.version == 1 ? 1 : -1),
      d_threshold(grid.combed ? 0.05 : 0.09)
{
}

std::optional<preamble_peak> preamble_detector::find(const cf* products, const float* energies,
                                                     size_t count) const
{
    const size_t window = d_half - preamble_period / kernels::lag_block;
    const double share = static_cast<double>(window) / static_cast<double>(2 * d_half);
    cd first;
    cd second;
    double energy = 0;
    for (size_t b = 0; b < window; ++b) {
        first += products[b];
        second += products[d_half + b];
    }
    for (size_t b = 0; b < 2 * d_half; ++b)
        energy += energies[b];

    std::optional<preamble_peak> best;
    double least = d_threshold;
    for (size_t b = 0, end = count; b < end; ++b) {
        const double opposed = -(first.real() * second.real() + first.imag() * second.imag());
        const double full = energy * energy * share * share;
        if (opposed > least * full && full > 0) {
            const size_t wanted = b + d_half / 2;
            end = std::min(wanted, count + patience());
            least = opposed / full;
            best = {b, static_cast<float>(least),
                    std::arg(d_sign * (first - second)) / preamble_period, end == wanted};
        }
        first += cd(products[b + window]) - cd(products[b]);
        second += cd(products[b + d_half + window]) - cd(products[b + d_half]);
        energy += static_cast<double>(energies[b + 2 * d_half]) - energies[b];
    }
    return best;
}

double refine_frequency(const frame_grid& grid, const std::vector<const cf*>& preamble,
                        double frequency)
{
    const size_t half = grid.preamble_half;
    const size_t margin = half / 8; // echoes blur the ends of each half
    for (size_t lag = preamble_period; lag < half / 2;) {
        lag = std::min(4 * lag, half / 2);
        cf sum;
        for (const cf* samples : preamble)
            for (const size_t start : {margin, half + margin})
                sum += kernels::correlate(samples + start + lag, samples + start,
                                          half - lag - 2 * margin);
        const auto steps = static_cast<double>(lag);
        frequency += std::arg(sum * phasor(-frequency * steps)) / steps;
    }
    return frequency;
}

} // namespace gr::mumimo::phy
