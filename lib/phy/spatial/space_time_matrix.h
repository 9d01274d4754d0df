// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"

namespace gr::mumimo::phy {

/// A matrix from blocks on several inputs to blocks on several outputs.
///
/// Each of its diagonals is one shifted input to the per-tone kernel, with a block's places as
/// tones. Diagonals of zeros cost nothing, so a filter or a window is as cheap as it should be.
class space_time_matrix
{
public:
    struct side {
        size_t ports;
        size_t length; ///< of a block

        bool operator==(const side& other) const
        {
            return ports == other.ports && length == other.length;
        }
    };

    /// weights[(output, place)][(input, place)]
    space_time_matrix(side out, side in, const std::vector<cf>& weights);

    side output() const { return d_out; }
    side input() const { return d_in; }

    void apply(const cf* const* in, cf* const* out, size_t blocks, std::vector<cf>& scratch) const;

private:
    side d_out;
    side d_in;
    size_t d_period;
    std::vector<std::pair<size_t, size_t>> d_diagonals; // an input, and d_period + its shift
    kernels::tone_matrix d_kernel;
};

} // namespace gr::mumimo::phy
