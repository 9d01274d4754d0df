// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::kernels {

/// out[o][n] = sum over i and l of taps[o][i][l] * in[i][n + length - 1 - l].
/// Each input holds length - 1 samples of history, then `count` new ones.
void matrix_fir(const cf* taps, size_t outputs, size_t inputs, size_t length, const cf* const* in,
                cf* const* out, size_t count);

/// Filters symbols that lie on every second sample: out[2 n + p] = the sum over l < length of
/// taps[2 l + p] * in[n + length - 1 - l], for n < count. The input begins with its history.
void interpolate_by_two(const float* taps, size_t length, const cf* in, cf* out, size_t count);

/// A strip of a matrix: `width` rows, of which only some columns are not zero.
struct matrix_strip {
    static constexpr size_t most_rows = 8;

    const cf* weights;        ///< [column][most_rows]
    const cf* const* columns; ///< where the first block has each one's input
    size_t count;
    size_t width;
};

/// Applies it to blocks that lie `in_step` and `out_step` apart.
void multiply_blocks(const matrix_strip& strip, size_t in_step, cf* out, size_t out_step,
                     size_t blocks);

} // namespace gr::mumimo::kernels
