// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_encoder.h"

#include "kernels/ldpc.h"

#include <algorithm>
#include <array>

namespace gr::mumimo::coding {

namespace {
constexpr size_t column_size = 2 * ldpc_code::max_lifting + kernels::overrun;
}

ldpc_encoder::ldpc_encoder()
    : d_columns(ldpc_code::max_columns * column_size),
      d_sum((ldpc_code::core_rows + 1) * column_size)
{
}

uint8_t* ldpc_encoder::column(size_t index)
{
    return d_columns.data() + index * column_size;
}

/// Sets a column to the bits that, read at `shift`, equal the sum just taken.
void ldpc_encoder::store(size_t index, size_t shift, size_t z)
{
    uint8_t* bits = column(index);
    std::rotate_copy(d_sum.data(), d_sum.data() + z - shift, d_sum.data() + z, bits);
    std::copy_n(bits, z, bits + z);
}

/// Finds the one unknown column of a row, which is its last. A core row's information bits have
/// been summed before.
void ldpc_encoder::solve(const ldpc_code& code, size_t row, size_t unknown)
{
    std::array<const uint8_t*, kernels::max_check_degree> terms{};
    const ldpc_code::edge* edges = code.row(row);
    const size_t known = code.degree(row) - 1;
    const bool core = row < ldpc_code::core_rows; // no row reads the other rows' columns
    size_t count = 0;
    if (core)
        terms[count++] = &d_sum[(row + 1) * column_size];
    for (size_t e = 0; e < known; ++e)
        if (!core || edges[e].column >= code.info_columns())
            terms[count++] = column(edges[e].column) + edges[e].shift;
    kernels::xor_rows(terms.data(), count, code.z(), core ? d_sum.data() : column(unknown));
    if (core)
        store(unknown, edges[known].shift, code.z());
}

void ldpc_encoder::encode(const ldpc_code& code, const uint8_t* info, uint8_t* out, size_t sent)
{
    const size_t z = code.z();
    const size_t first_parity = code.info_columns();
    for (size_t c = 0; c < first_parity; ++c) {
        const size_t count = code.bits_in(c);
        for (uint8_t* copy : {column(c), column(c) + z}) {
            std::copy_n(info + std::min(c * z, code.info_bits()), count, copy);
            if (count < z)
                std::fill(copy + count, copy + z, 0);
        }
    }

    // In the sum of the core rows all parity cancels but one rotation of the first column:
    // that column has three entries there, two of them equal.
    std::array<const uint8_t*, ldpc_code::core_rows> sums{};
    size_t odd_shift = 0;
    for (size_t row = 0; row < ldpc_code::core_rows; ++row) {
        std::array<const uint8_t*, kernels::max_check_degree> terms{};
        size_t count = 0;
        for (size_t e = 0; e < code.degree(row); ++e) {
            const ldpc_code::edge edge = code.row(row)[e];
            if (edge.column < first_parity)
                terms[count++] = column(edge.column) + edge.shift;
            else if (edge.column == first_parity)
                odd_shift ^= edge.shift;
        }
        kernels::xor_rows(terms.data(), count, z, &d_sum[(row + 1) * column_size]);
        sums[row] = &d_sum[(row + 1) * column_size];
    }
    kernels::xor_rows(sums.data(), sums.size(), z, d_sum.data());
    store(first_parity, odd_shift, z);

    for (size_t row = 0; row + 1 < ldpc_code::core_rows; ++row)
        solve(code, row, first_parity + row + 1);
    for (size_t row = ldpc_code::core_rows; row < code.rows_for(sent); ++row)
        solve(code, row, first_parity + row);

    code.for_each_run(sent, [&](size_t c, size_t at, size_t length, bool) {
        std::copy_n(column(c), length, out + at);
    });
}

} // namespace gr::mumimo::coding
