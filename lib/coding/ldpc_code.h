// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/ldpc.h"

#include <vector>

namespace gr::mumimo::coding {

/// One 5G NR LDPC code (3GPP TS 38.212, 5.3.2): a base graph, lifted to hold `info_bits`.
class ldpc_code
{
public:
    static constexpr size_t max_lifting = 384;
    static constexpr size_t max_columns = kernels::max_columns;
    static constexpr size_t max_edges = 316;
    static constexpr size_t core_rows = 4;
    static constexpr size_t punctured_columns = 2;

    using edge = kernels::layer_edge;

    /// Takes the smallest lifting that holds the bits, or `lifting` where that is given.
    ldpc_code(int graph, size_t info_bits, size_t lifting = 0);

    /// The base graph for a message of this size and code rate.
    static int choose_graph(size_t info_bits, double rate);
    static size_t max_info_bits(int graph) { return (graph == 1 ? 22 : 10) * max_lifting; }

    size_t z() const { return d_z; }
    size_t info_bits() const { return d_info_bits; }
    size_t info_columns() const { return d_info_columns; }
    size_t rows() const { return d_lifted->row_start.size() - 1; }

    const edge* row(size_t index) const
    {
        return d_lifted->edges.data() + d_lifted->row_start[index];
    }
    size_t degree(size_t index) const { return row(index + 1) - row(index); }

    /// All rows, in the order that converges soonest: those with the fewest punctured columns, and
    /// of these the shortest, first.
    const std::vector<uint8_t>& schedule() const { return d_lifted->schedule; }

    /// Of the first `sent` bits.
    size_t parity_bits_in(size_t sent) const;
    /// The rows whose parity is among the first `sent` bits.
    size_t rows_for(size_t sent) const;

    /// Rate matching (5.4.2.1, redundancy version 0). Calls visit(column,
    /// index among the bits sent, count, first pass) for each run of the `sent` bits.
    template <class Visit>
    void for_each_run(size_t sent, Visit visit) const
    {
        size_t done = 0;
        for (bool first_pass = true; done < sent; first_pass = false) {
            for (size_t c = punctured_columns; c < d_info_columns + rows() && done < sent; ++c) {
                const size_t count = std::min(bits_in(c), sent - done);
                visit(c, done, count, first_pass);
                done += count;
            }
        }
    }

    /// The bits of a column that are not filler. They come first in it.
    size_t bits_in(size_t column) const
    {
        if (column >= d_info_columns)
            return d_z;
        return std::min(d_z, d_info_bits - std::min(d_info_bits, column * d_z));
    }

private:
    struct lifted {
        std::vector<edge> edges;
        std::vector<size_t> row_start;
        std::vector<uint8_t> schedule;
    };

    /// Each is built once, since every frame asks for its codes anew.
    static const lifted* lift(int graph, size_t z, int set);

    size_t d_info_bits;
    size_t d_info_columns;
    size_t d_z;
    const lifted* d_lifted = nullptr;
};

} // namespace gr::mumimo::coding
