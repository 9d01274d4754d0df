// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

// Sums over rows of doubles that may lie anywhere.
namespace gr::mumimo::kernels {

/// out[n] = the sum over r < count of weights[r] rows[r][n]
void combine_rows(const double* const* rows, const double* weights, size_t count, size_t length,
                  double* out);

/// out[r] = the sum over n < length of rows[r][n] with[n]
void dot_rows(const double* const* rows, size_t count, const double* with, size_t length,
              double* out);

} // namespace gr::mumimo::kernels
