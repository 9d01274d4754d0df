// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/bits.h"

namespace gr::mumimo::kernels {

constexpr size_t max_check_degree = 19;

/// A check's message is its smallest other input, less an offset, and at most message_limit.
/// The offset grows as the two smallest inputs close in, where min-sum overstates most.
constexpr int min_sum_offset = 1;
constexpr int min_sum_closeness = 7;
constexpr int message_limit = 23;

/// One layer of offset min-sum decoding: `z` checks side by side, each of `degree` inputs.
///
/// Edge e reads its beliefs at read[e], and writes the new ones twice in a row at write[e], so
/// that any later rotation of them is one unaligned load. Reads and writes must not overlap.
/// `messages` holds the layer's last outputs: `degree` times z, rounded up to `overrun`, bytes.
void min_sum_layer(const int8_t* const* read, int8_t* const* write, size_t degree, size_t z,
                   int8_t* messages);

/// Whether the signs of the beliefs satisfy all `z` checks.
bool layer_satisfied(const int8_t* const* read, size_t degree, size_t z);

} // namespace gr::mumimo::kernels
