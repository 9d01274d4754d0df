// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

// Sample-by-sample loops. An output may be one of the inputs.
namespace gr::mumimo::kernels {

/// out = gain * a * b
void multiply(const cf* a, const cf* b, cf gain, cf* out, size_t count);
/// out = a * b
void multiply(const cf* a, const cf* b, cf* out, size_t count);

/// out = gain * a
void scale(const cf* a, float gain, cf* out, size_t count);
void rotate(const cf* a, cf gain, cf* out, size_t count);

/// The samples whose I or Q is larger than `limit`.
size_t count_beyond(const cf* a, float limit, size_t count);

/// out = a + gain * b
void add_scaled(const cf* a, const cf* b, float gain, cf* out, size_t count);

/// out = a * b - gain * c - shift
void multiply_less(const cf* a, const cf* b, const cf* c, float gain, cf shift, cf* out,
                   size_t count);

/// Wraps I and Q into [-period / 2, period / 2].
void modulo(cf* samples, float period, size_t count);

/// sums[2 n] += Re(samples[n])^2 and sums[2 n + 1] += Im(samples[n])^2
void accumulate_squares(const cf* samples, float* sums, size_t count);

} // namespace gr::mumimo::kernels
