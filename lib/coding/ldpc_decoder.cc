// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_decoder.h"

#include "kernels/ldpc.h"

#include <algorithm>

namespace gr::mumimo::coding {

namespace {

constexpr size_t home_size = 2 * ldpc_code::max_lifting + kernels::overrun;
constexpr int8_t certain = 127;

size_t padded(size_t z)
{
    return ceil_div(z, kernels::overrun) * kernels::overrun;
}

} // namespace

ldpc_decoder::ldpc_decoder()
    : d_beliefs(2 * ldpc_code::max_columns * home_size),
      d_messages(ldpc_code::max_edges * padded(ldpc_code::max_lifting))
{
}

void ldpc_decoder::load(const ldpc_code& code, const int8_t* llrs, size_t sent)
{
    d_code = &code;
    d_rows = code.rows_for(sent);
    const size_t z = code.z();
    const size_t columns = code.info_columns() + d_rows;
    for (size_t c = 0; c < columns; ++c) {
        int8_t* home = d_beliefs.data() + 2 * c * home_size;
        d_columns[c] = {home, home + home_size, 0};
        std::fill_n(home, code.bits_in(c), 0);
        std::fill(home + code.bits_in(c), home + z, certain);
    }
    code.for_each_run(sent, [&](size_t c, size_t at, size_t count, bool first_pass) {
        int8_t* beliefs = d_columns[c].beliefs;
        if (first_pass) {
            std::copy_n(llrs + at, count, beliefs);
            return;
        }
        for (size_t n = 0; n < count; ++n)
            beliefs[n] =
                static_cast<int8_t>(std::clamp<int>(beliefs[n] + llrs[at + n], -certain, certain));
    });
    for (size_t c = 0; c < columns; ++c)
        std::copy_n(d_columns[c].beliefs, z, d_columns[c].beliefs + z);
    std::fill_n(d_messages.data(), (code.row(d_rows) - code.row(0)) * padded(z), 0);
}

const int8_t* ldpc_decoder::rotated(size_t index, size_t shift) const
{
    const column& c = d_columns[index];
    return c.beliefs + (shift >= c.rotation ? shift : shift + d_code->z()) - c.rotation;
}

void ldpc_decoder::iterate()
{
    std::array<const int8_t*, kernels::max_check_degree> read{};
    std::array<int8_t*, kernels::max_check_degree> write{};
    int8_t* messages = d_messages.data();
    for (size_t row = 0; row < d_rows; ++row) {
        const size_t degree = d_code->degree(row);
        const ldpc_code::edge* edges = d_code->row(row);
        for (size_t e = 0; e < degree; ++e) {
            read[e] = rotated(edges[e].column, edges[e].shift);
            column& c = d_columns[edges[e].column];
            c = {c.spare, c.beliefs, edges[e].shift};
            write[e] = c.beliefs;
        }
        kernels::min_sum_layer(read.data(), write.data(), degree, d_code->z(), messages);
        messages += degree * padded(d_code->z());
    }
}

bool ldpc_decoder::converged() const
{
    std::array<const int8_t*, kernels::max_check_degree> read{};
    for (size_t row = 0; row < ldpc_code::core_rows; ++row) {
        const ldpc_code::edge* edges = d_code->row(row);
        for (size_t e = 0; e < d_code->degree(row); ++e)
            read[e] = rotated(edges[e].column, edges[e].shift);
        if (!kernels::layer_satisfied(read.data(), d_code->degree(row), d_code->z()))
            return false;
    }
    return true;
}

void ldpc_decoder::info_beliefs(int8_t* out) const
{
    for (size_t c = 0; c < d_code->info_columns(); ++c)
        out = std::copy_n(rotated(c, 0), d_code->bits_in(c), out);
}

} // namespace gr::mumimo::coding
