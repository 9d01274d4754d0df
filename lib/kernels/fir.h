// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::kernels {

/// out[o][n] = sum over i and l of taps[o][i][l] * in[i][n + length - 1 - l].
/// Each input holds length - 1 samples of history, then `count` new ones.
void matrix_fir(const cf* taps, size_t outputs, size_t inputs, size_t length, const cf* const* in,
                cf* const* out, size_t count);

} // namespace gr::mumimo::kernels
