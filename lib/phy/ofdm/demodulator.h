// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"
#include "kernels/tone_map.h"
#include "phy/sync/demodulator.h"
#include "phy/sync/pilot_tracker.h"

namespace gr::mumimo::phy {

/// Turns the samples of an OFDM frame into its data tones.
class ofdm_demodulator : public demodulator
{
public:
    ofdm_demodulator(const frame_grid& grid, size_t antennas);

    extents sizes() const override;
    timing measure_timing(const std::vector<const cf*>& frame, double frequency) override;
    frame_sync demodulate(const std::vector<const cf*>& frame, double frequency, double delay,
                          cf* const* out) override;

private:
    void fill_tones(std::vector<cf>& values, cd gain, double slope) const;
    void tune(double frequency);
    const cf* transform(const cf* frame, size_t symbol, size_t antenna);
    const frame_rotation& transform_all(const std::vector<const cf*>& frame, double frequency);
    cf* bins_of(size_t symbol, size_t antenna)
    {
        return &d_spectra[(antenna * d_grid.symbols() + symbol) * d_grid.fft_size];
    }

    frame_grid d_grid;
    size_t d_early; // how far into the prefix a window starts; the rest is left for late echoes
    kernels::fft d_fft;
    pilot_tracker d_tracker;
    kernels::tone_map d_map;
    std::vector<uint32_t> d_pilot_bins;
    volk::vector<cf> d_spectra; // [antenna][symbol][bin]
    std::vector<cf> d_sounding; // [symbol][tone], conjugated
    std::vector<cf> d_tracking; // [tracking tone][symbol], conjugated
    std::vector<cf> d_mixer;
    std::vector<cf> d_gains; // what each symbol's FFT still needs: its scale and mixer phase
    std::vector<cf> d_cells;
    std::vector<cf> d_ramp;
    std::vector<cf> d_ramp_step;
    std::vector<size_t> d_numbers; // of the symbols, in the order on the air
};

} // namespace gr::mumimo::phy
