// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

// The Controller's loops over rows of double precision.
namespace gr::mumimo::kernels {

/// out[n] = the sum over r < count of weights[r] rows[r][n]. The output may be one of the rows.
void combine_rows(const double* const* rows, const double* weights, size_t count, size_t length,
                  double* out);

/// out[r] = the sum over n < length of rows[r][n] with[n]
void dot_rows(const double* const* rows, size_t count, const double* with, size_t length,
              double* out);

/// out[r] = the sum over n < length of a[r][n] conj(b[r][n])
void overlap_rows(const cd* a, const cd* b, size_t count, size_t length, cd* out);

/// out[r][n] = in[r][n] factors[r]. The output may be the input.
void turn_rows(const cd* in, const cd* factors, size_t count, size_t length, cd* out);

/// out[n] = the sum over r < count of a[r][n] conj(b[r][n])
void overlap_columns(const cd* a, const cd* b, size_t count, size_t length, cd* out);

/// values[r][n] *= factors[n]
void turn_columns(cd* values, const cd* factors, size_t count, size_t length);

} // namespace gr::mumimo::kernels
