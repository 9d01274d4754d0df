// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::phy {

/// A matrix from blocks on several inputs to blocks on several outputs.
///
/// It is cut into strips of a few rows, each of which skips its columns of zeros. So a filter or a
/// window is nearly as cheap as it should be.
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

    void apply(const cf* const* in, cf* const* out, size_t blocks) const;

private:
    struct strip {
        size_t port;
        size_t place;
        size_t rows;
        size_t columns;
    };

    side d_out;
    side d_in;
    std::vector<strip> d_strips;
    std::vector<size_t> d_columns; // of each strip in turn
    std::vector<cf> d_weights;     // [the same][row]
};

} // namespace gr::mumimo::phy
