// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <array>

namespace gr::mumimo::kernels {

/// Complex Gaussian noise from Box and Muller's transform of xoshiro128+ (Blackman and Vigna).
/// It always runs 16 generators side by side, so a seed gives the same draws at any vector width.
class gaussian_noise
{
public:
    static constexpr size_t generators = 16;
    static constexpr size_t batch = 256;

    explicit gaussian_noise(uint64_t seed);

    /// Adds noise of this variance per complex sample.
    void add(cf* samples, float variance, size_t count);

private:
    std::array<uint32_t, 4 * generators> d_state{}; // [word][generator]
    std::array<cf, batch> d_drawn{};
    size_t d_used = batch;
};

} // namespace gr::mumimo::kernels
