// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_decoder.h"

#include <algorithm>

namespace gr::mumimo::coding {

namespace {

constexpr int8_t certain = 127;

size_t padded(size_t z)
{
    return ceil_div(z, kernels::overrun) * kernels::overrun;
}

} // namespace

ldpc_decoder::ldpc_decoder()
    : d_beliefs(std::make_unique<kernels::belief_columns>()),
      d_messages(ldpc_code::max_edges * padded(ldpc_code::max_lifting))
{
    d_schedule.reserve(ldpc_code::max_columns);
}

void ldpc_decoder::load(const ldpc_code& code, const int8_t* llrs, size_t sent, known_bits known)
{
    d_code = &code;
    d_place = 0;
    d_updated.reset();
    const size_t rows = code.rows_for(sent);
    d_schedule.clear();
    std::copy_if(code.schedule().begin(), code.schedule().end(), std::back_inserter(d_schedule),
                 [rows](size_t row) { return row < rows; });
    d_parity_bits = code.parity_bits_in(sent);
    const size_t z = code.z();
    const size_t columns = code.info_columns() + rows;
    d_beliefs->open(z);
    std::fill(d_beliefs->slot(0), d_beliefs->slot(columns), 0);
    for (size_t c = code.info_bits() / z; c < code.info_columns(); ++c)
        std::fill_n(d_beliefs->slot(c) + code.bits_in(c), z - code.bits_in(c), certain);
    code.for_each_run(sent, [&](size_t c, size_t at, size_t count, bool first_pass) {
        int8_t* beliefs = d_beliefs->slot(c);
        if (first_pass) {
            std::copy_n(llrs + at, count, beliefs);
            return;
        }
        for (size_t n = 0; n < count; ++n)
            beliefs[n] =
                static_cast<int8_t>(std::clamp<int>(beliefs[n] + llrs[at + n], -certain, certain));
    });
    for (size_t n = known.first; n < known.end; ++n)
        d_beliefs->slot(n / z)[n % z] = known.bits[n - known.first] != 0 ? -certain : certain;
    d_beliefs->close(columns);
}

size_t ldpc_decoder::update(size_t row)
{
    const ldpc_code& code = *d_code;
    // Past the core, a check whose own parity bit was not sent has nothing to tell.
    const size_t checks = row < ldpc_code::core_rows ? code.z() : d_parity_bits - row * code.z();
    const bool first = !d_updated[row];
    d_updated[row] = true;
    return kernels::min_sum_layer(*d_beliefs, code.row(row), code.degree(row), checks,
                                  &d_messages[(code.row(row) - code.row(0)) * padded(code.z())],
                                  first);
}

void ldpc_decoder::iterate()
{
    for (const size_t row : d_schedule)
        update(row);
}

size_t ldpc_decoder::step()
{
    for (;;) {
        const size_t row = d_schedule[d_place];
        d_place = d_place + 1 == d_schedule.size() ? 0 : d_place + 1;
        const size_t failed = update(row);
        if (row < ldpc_code::core_rows)
            return failed;
    }
}

bool ldpc_decoder::converged() const
{
    for (size_t row = 0; row < ldpc_code::core_rows; ++row)
        if (!kernels::layer_satisfied(*d_beliefs, d_code->row(row), d_code->degree(row)))
            return false;
    return true;
}

void ldpc_decoder::info_beliefs(int8_t* out) const
{
    for (size_t c = 0; c < d_code->info_columns(); out += d_code->bits_in(c++))
        d_beliefs->read(c, d_code->bits_in(c), out);
}

} // namespace gr::mumimo::coding
