// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/bits.h"

#include <array>

namespace gr::mumimo::kernels {

constexpr size_t max_check_degree = 19;
constexpr size_t max_columns = 68;

/// A check's message is its smallest other input, less an offset, and at most message_limit.
/// The offset grows as the two smallest inputs close in, where min-sum overstates most.
constexpr int min_sum_offset = 1;
constexpr int min_sum_closeness = 7;
constexpr int message_limit = 23;

/// A layer writes each column to a spare slot, in the order of its checks, because an unaligned
/// store costs several times what an unaligned load does.
struct belief_columns {
    /// A slot has z beliefs and then the first of them again, so that a vector read across the end
    /// sees the rotation.
    static constexpr size_t slot_bytes = 384 + overrun;

    /// Puts column c in slot c, unrotated, for the caller to fill and then close().
    void open(size_t lifting);
    int8_t* slot(size_t index) { return &memory[index * slot_bytes]; }
    void close(size_t columns);
    /// Copies the first `count` beliefs of a column.
    void read(size_t column, size_t count, int8_t* out) const;

    alignas(overrun) std::array<int8_t, (max_columns + max_check_degree) * slot_bytes> memory;
    size_t z;
    std::array<uint16_t, max_columns> starts;
    std::array<uint16_t, max_columns> rotations; ///< the bit that comes first
    std::array<uint16_t, max_check_degree> spares;
};

struct layer_edge {
    uint16_t column;
    uint16_t shift; ///< check i of the row reads bit (i + shift) mod z of the column
};

/// One layer of offset min-sum decoding: z checks side by side, each of `degree` inputs from
/// different columns. The degrees are 3 to 10 and 19, as in 5G NR.
/// `messages` holds the layer's last outputs: `degree` times z, rounded up to `overrun`, bytes.
/// The `first` time, it is only written. Checks past the first `checks` may be left out.
/// Returns how many checks their inputs failed.
size_t min_sum_layer(belief_columns& beliefs, const layer_edge* edges, size_t degree, size_t checks,
                     int8_t* messages, bool first);

/// Whether the signs of the beliefs satisfy all z checks.
bool layer_satisfied(const belief_columns& beliefs, const layer_edge* edges, size_t degree);

} // namespace gr::mumimo::kernels
