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

/// Column c has its z beliefs at c * column_bytes, and then its first `overrun` bytes again, so
/// that a vector read across the end sees the rotation. The rest is room for a write across it.
constexpr size_t column_bytes = 384 + overrun;

struct layer_edge {
    uint16_t column;
    uint16_t shift; ///< check i of the row reads bit (i + shift) mod z of the column
};

/// One layer of offset min-sum decoding, in place: `z` checks side by side, each of `degree`
/// inputs from different columns. The degrees are 3 to 10 and 19, as in 5G NR.
/// `messages` holds the layer's last outputs: `degree` times z, rounded up to `overrun`, bytes.
/// The `first` time, it is only written. Checks past the first `checks` may be left out.
void min_sum_layer(int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z, size_t checks,
                   int8_t* messages, bool first);

/// Whether the signs of the beliefs satisfy all `z` checks.
bool layer_satisfied(const int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z);

} // namespace gr::mumimo::kernels
