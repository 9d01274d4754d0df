// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

// Real samples against points at the whole numbers. `sharpness` is 1 / (2 variance), per sample.
namespace gr::mumimo::kernels {

/// out[n] = x[n] - point, wrapped into [-period / 2, period / 2]. `out` may be `x`.
void folded_offsets(const float* x, size_t count, float point, float period, float* out);

/// The square of that, for each of the points 0 to period - 1: out[point][n].
void folded_squares(const float* x, size_t count, int period, float* out);

/// The likelihoods out[point][n] of the points 0 to 3, modulo 4. The nearest has 1, and none has
/// under 1e-6.
void folded_likelihoods(const float* x, const float* sharpness, size_t count, float* out);

/// Soft values, in the steps of qam.h, of the Gray labels of the points 0 to 2^bits - 1, which
/// tile the line if it `tiles`. They sum over the four nearest points, where max-log would lose
/// much at a low code rate. The highest bit goes to planes[0].
void demap_pam(const float* x, const float* sharpness, size_t count, int bits, bool tiles,
               int8_t* const* planes);

} // namespace gr::mumimo::kernels
