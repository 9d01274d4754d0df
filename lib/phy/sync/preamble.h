// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/grid.h"

// The preamble's first half repeats every `preamble_period` samples, and its second half changes
// sign as often. No steady signal does both, so DC and tones raise no alarm. Version 2 has
// the halves the other way round.
namespace gr::mumimo::phy {

constexpr size_t preamble_period = 16;

/// Each antenna's preamble. Its spectral lines take turns over the beams, for diversity.
class preambles
{
public:
    explicit preambles(const frame_grid& grid);

    size_t length() const { return d_samples[0].size(); }
    void write(cf* const* out, size_t first) const;

private:
    std::vector<std::vector<cf>> d_samples;
};

struct preamble_peak {
    size_t block;     ///< where the preamble starts
    float strength;   ///< about (SNR / (1 + SNR))^2
    double frequency; ///< the carrier offset, in radians per sample
    bool settled;     ///< false if the blocks ran out while a higher peak might still follow
};

/// Finds preambles in the per-block sums of kernels::lag_sums().
class preamble_detector
{
public:
    explicit preamble_detector(const frame_grid& grid);

    /// Blocks past `count` in which find() follows a rise.
    size_t patience() const { return d_half; }
    /// Blocks that find() reads past its `count`.
    size_t reach() const { return patience() + 2 * d_half; }

    /// The first peak whose rise begins within `count` blocks.
    std::optional<preamble_peak> find(const cf* products, const float* energies,
                                      size_t count) const;

private:
    size_t d_half; // in blocks
    double d_sign;
    double d_threshold;
};

/// Refines a carrier offset on a preamble that begins at index 0 of each antenna.
double refine_frequency(const frame_grid& grid, const std::vector<const cf*>& preamble,
                        double frequency);

} // namespace gr::mumimo::phy
