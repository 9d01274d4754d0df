// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/block_codec.h"

#include <optional>

namespace gr::mumimo::coding {

/// A modulation and a code rate.
struct mcs {
    static constexpr int rate_steps = 64;
    static constexpr int min_rate = 5;
    static constexpr int max_rate = 58;

    int bits = 0;        ///< per symbol; 0 where nothing is sent
    int rate = 0;        ///< in 1 / rate_steps
    bool modulo = false; ///< whether a modulo encoder follows
    bool real = false;   ///< whether I and Q leave one after the other, as two real symbols

    bool used() const { return bits != 0; }
    bool valid() const;
    double efficiency() const { return static_cast<double>(bits * rate) / rate_steps; }
    bool operator==(const mcs& other) const
    {
        return bits == other.bits && rate == other.rate && modulo == other.modulo &&
               real == other.real;
    }
};

/// A stream's symbols in one frame, cut into equal blocks. A few at the end may be left over.
struct stream_format {
    size_t blocks;
    block_format block;
};

/// Nothing where `scheme` is invalid, or its blocks would hold fewer than `min_bytes`.
std::optional<stream_format> segment(const mcs& scheme, size_t symbols, size_t min_bytes);

} // namespace gr::mumimo::coding
