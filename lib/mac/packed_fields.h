// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

// Whole numbers packed into bits, for reports that must be small. docs/formats.md gives the bits.
namespace gr::mumimo::mac {

struct field_run {
    static constexpr int max_width = 16;
    static constexpr size_t max_values = (1 << 20) - 1;
    static constexpr int32_t max_magnitude = 1 << 22;

    /// Of each unsigned value. With 0 they are signed, in an adaptive Rice code.
    int width = 0;
    std::vector<int32_t> values;

    bool operator==(const field_run& other) const
    {
        return width == other.width && values == other.values;
    }
};

/// Throws std::invalid_argument if there are over 3 runs, or a value does not fit its run.
std::vector<uint8_t> pack(const std::vector<field_run>& runs);

/// Throws std::invalid_argument unless the bytes hold whole runs and nothing more.
std::vector<field_run> unpack(const uint8_t* bytes, size_t size);

} // namespace gr::mumimo::mac
