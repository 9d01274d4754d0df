// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::kernels {

/// The sum of a[n] * conj(b[n]).
cf correlate(const cf* a, const cf* b, size_t count);

struct moments {
    cf sum;
    float energy;
};
moments moments_of(const cf* x, size_t count);

constexpr size_t lag_block = 8;

/// For each block of `lag_block` samples, adds the sum of x[n + lag] * conj(x[n]) to `products`
/// and the sum of |x[n]|^2 to `energies`. Reads blocks * lag_block + lag samples.
void lag_sums(const cf* x, size_t lag, size_t blocks, cf* products, float* energies);

} // namespace gr::mumimo::kernels
