// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <array>
#include <limits>

// Square QAM with the Gray labels of 3GPP TS 38.211, 5.1. BPSK is real, where theirs is diagonal.
//
// Bits and soft values lie in planes: bit b of symbol n is at [b * stride + n]. That is the bit
// interleaver of TS 38.212, 5.4.2.2, at no cost. Points lie at odd multiples of `half_step`.
namespace gr::mumimo::kernels {

/// Soft values count in steps of 1 / llr_scale. Positive favours 0. Finer steps or a higher
/// limit make the decoder's 8-bit beliefs saturate, which leaves an error floor.
constexpr float llr_scale = 3.5;
constexpr int llr_limit = 31;

/// Where each bit of a symbol begins, for planes that lie anywhere.
using plane_list = std::array<const uint8_t*, 10>;

/// Symbols that lie in runs of `length`, which begin `stride` apart. The first has only `lead`.
struct run_layout {
    size_t lead = std::numeric_limits<size_t>::max();
    size_t length = 0;
    size_t stride = 0;
};

/// A plane holds one bit, 0 or 1, in each byte.
void map_qam(const plane_list& planes, int bits, float half_step, cf* symbols, size_t count,
             run_layout runs = {});

/// Exact max-log soft values of unbiased symbols, each with its own linear SINR.
/// With `tiles`, the constellation tiles the plane, as it does behind a modulo encoder.
void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool tiles, int8_t* planes, size_t stride);

} // namespace gr::mumimo::kernels
