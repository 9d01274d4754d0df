// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/ofdm/demodulator.h"

#include "kernels/elementwise.h"
#include "phy/frame/sequences.h"

namespace gr::mumimo::phy {

ofdm_demodulator::ofdm_demodulator(const frame_grid& grid, size_t antennas)
    : d_grid(grid), d_early((2 * grid.prefix + 2) / 5),
      d_fft(grid.fft_size, kernels::fft::direction::forward),
      d_tracker(grid.tracking_tones, grid.symbols(), antennas, 1),
      d_map(grid.bins(grid.data_tones)), d_pilot_bins(grid.bins(grid.tracking_tones)),
      d_spectra(antennas * grid.symbols() * grid.fft_size), d_mixer(grid.fft_size),
      d_gains(grid.symbols()), d_cells(grid.tones()), d_ramp(grid.tones()),
      d_ramp_step(grid.tones()), d_numbers(grid.symbols())
{
    for (size_t s = 0; s < grid.symbols(); ++s)
        d_numbers[grid.air_order[s]] = s;
    for (size_t s = 0; s < grid.sounding_symbols; ++s)
        for (size_t k = 0; k < grid.tones(); ++k)
            d_sounding.push_back(std::conj(pilot_points(grid, s)[k]));
    for (size_t p = 0; p < grid.tracking_tones.size(); ++p)
        for (size_t s = 0; s < grid.symbols(); ++s)
            d_tracking.push_back(std::conj(tracking_point(s, p)));
}

demodulator::extents ofdm_demodulator::sizes() const
{
    const size_t first = d_grid.symbol_start(d_grid.first_payload());
    const size_t end = d_grid.symbol_start(d_grid.first_closing()) - d_early;
    return {d_grid.fft_size / d_grid.comb, d_grid.symbol_start(d_grid.sounding_symbols),
            d_grid.frame_length - d_early, d_grid.frame_cells(),
            {{first, end - first}},        true};
}

void ofdm_demodulator::tune(double frequency)
{
    fill_turning(d_mixer, 1, -frequency);
}

const cf* ofdm_demodulator::transform(const cf* frame, size_t symbol, size_t antenna)
{
    const cf* window = frame + d_grid.symbol_start(symbol) + d_grid.prefix - d_early;
    kernels::multiply(window, d_mixer.data(), d_fft.input(), d_grid.fft_size);
    cf* bins = bins_of(symbol, antenna);
    d_fft.execute(bins);
    return bins;
}

ofdm_demodulator::timing ofdm_demodulator::measure_timing(const std::vector<const cf*>& frame,
                                                          double frequency)
{
    tune(frequency);
    const std::vector<int>& tones = d_grid.data_tones;
    const size_t comb = d_grid.comb; // tones this far apart are on one beam
    cd turn;
    double energy = 0;
    for (const cf* samples : frame)
        for (size_t s = 0; s < d_grid.sounding_symbols; ++s) {
            d_map.gather(transform(samples, s, 0), &d_sounding[s * tones.size()], d_cells.data());
            cf sum;
            float squares = 0;
            for (size_t k = comb; k < tones.size(); ++k) {
                if (tones[k] != tones[k - comb] + static_cast<int>(comb))
                    continue;
                sum += d_cells[k] * std::conj(d_cells[k - comb]);
                squares += squared(d_cells[k]) + squared(d_cells[k - comb]);
            }
            turn += sum;
            energy += squares / 2;
        }
    if (!(energy > 0) || !std::isfinite(energy))
        return {0, 0};
    const double per_sample =
        2 * pi * static_cast<double>(comb) / static_cast<double>(d_grid.fft_size);
    turn *= std::polar(1.0, per_sample * static_cast<double>(d_early));
    return {-std::arg(turn) / per_sample, static_cast<float>(std::abs(turn) / energy)};
}

const frame_rotation& ofdm_demodulator::transform_all(const std::vector<const cf*>& frame,
                                                      double frequency)
{
    tune(frequency);
    fill_turning(d_gains, 1 / std::sqrt(static_cast<double>(d_grid.fft_size)),
                 -frequency * static_cast<double>(d_grid.symbol_length()));
    const std::vector<uint32_t>& pilots = d_pilot_bins;
    const size_t symbols = d_grid.symbols();
    for (size_t r = 0; r < frame.size(); ++r) {
        for (size_t s = 0; s < symbols; ++s) {
            const cf* bins = transform(frame[r], s, r);
            for (size_t p = 0; p < pilots.size(); ++p)
                d_tracker.series(p, r)[s] = bins[pilots[p]];
        }
        for (size_t p = 0; p < pilots.size(); ++p) {
            cf* series = d_tracker.series(p, r);
            kernels::multiply(series, &d_tracking[p * symbols], series, symbols);
            kernels::multiply(series, d_gains.data(), series, symbols);
        }
    }
    const double mixed = frequency * static_cast<double>(d_grid.symbol_length());
    return d_tracker.fit(d_grid.combed ? std::optional(mixed) : std::nullopt);
}

/// values[k] = gain exp(j slope data_tones[k])
void ofdm_demodulator::fill_tones(std::vector<cf>& values, cd gain, double slope) const
{
    const cd step = std::polar(1.0, slope);
    int tone = d_grid.data_tones[0];
    gain *= std::polar(1.0, slope * tone);
    for (size_t k = 0; k < values.size(); ++k) {
        for (; tone < d_grid.data_tones[k]; ++tone)
            gain *= step;
        values[k] = cf(gain);
    }
}

frame_sync ofdm_demodulator::demodulate(const std::vector<const cf*>& frame, double frequency,
                                        double delay, cf* const* out)
{
    const auto size = static_cast<double>(d_grid.fft_size);
    const auto length = static_cast<double>(d_grid.symbol_length());
    const frame_rotation* rotation = &transform_all(frame, frequency);
    // An offset of 1/200 of a tone leaks -41 dB between tones, and only mixing again removes it.
    if (std::abs(rotation->frequency) / length * size > 2 * pi / 200) {
        frequency += rotation->frequency / length;
        rotation = &transform_all(frame, frequency);
    }

    const size_t tones = d_grid.tones();
    const double shift = 2 * pi * (delay + static_cast<double>(d_early)) / size;
    fill_tones(d_ramp, cd(d_gains[0]) * std::polar(1.0, -rotation->phase[0]), shift);
    fill_tones(d_ramp_step, std::polar(1.0, -frequency * length), -rotation->slope);
    for (size_t s = 0; s < d_grid.symbols(); ++s) {
        if (s > 0) {
            const auto turn = static_cast<float>(rotation->phase[s - 1] - rotation->phase[s]);
            kernels::multiply(d_ramp.data(), d_ramp_step.data(), std::polar(1.0F, turn),
                              d_ramp.data(), tones);
        }
        for (size_t r = 0; r < frame.size(); ++r)
            d_map.gather(bins_of(s, r), d_ramp.data(), out[r] + d_numbers[s] * tones);
    }
    frame_sync sync;
    sync.carrier_offset = (frequency + rotation->frequency / length) / (2 * pi);
    sync.clock_ppm = -1e6 * rotation->slope * size / (2 * pi * length);
    if (d_grid.closing_symbols != 0) {
        const size_t last = d_grid.symbols() - 1;
        const auto steps = static_cast<double>(last);
        sync.turn = phasor(rotation->phase[last] + frequency * (steps * length + size / 2 + delay));
        sync.delay = delay - rotation->slope * steps * size / (2 * pi);
    }
    sync.noise = rotation->noise;
    sync.intact = rotation->ends_coherent;
    return sync;
}

} // namespace gr::mumimo::phy
