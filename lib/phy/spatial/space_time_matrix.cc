// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/space_time_matrix.h"

#include "kernels/fir.h"
#include "kernels/require.h"

#include <array>

namespace gr::mumimo::phy {

space_time_matrix::space_time_matrix(side out, side in, const std::vector<cf>& weights)
    : d_out(out), d_in(in)
{
    const size_t columns = in.ports * in.length;
    require_weights("forward", weights, out.ports * out.length * columns);
    constexpr size_t most = kernels::matrix_strip::most_rows;
    for (size_t o = 0; o < out.ports; ++o)
        for (size_t place = 0; place < out.length; place += most) {
            strip made{o, place, std::min(most, out.length - place), 0};
            for (size_t c = 0; c < columns; ++c) {
                std::array<cf, most> column{};
                for (size_t r = 0; r < made.rows; ++r)
                    column[r] = weights[(o * out.length + place + r) * columns + c];
                if (column == std::array<cf, most>{})
                    continue;
                ++made.columns;
                d_columns.push_back(c);
                d_weights.insert(d_weights.end(), column.begin(), column.end());
            }
            d_strips.push_back(made);
        }
}

void space_time_matrix::apply(const cf* const* in, cf* const* out, size_t blocks) const
{
    constexpr size_t batch = 24; // blocks, whose inputs stay in the first cache for all strips
    std::vector<const cf*> inputs(d_columns.size());
    for (size_t n = 0; n < inputs.size() && blocks != 0; ++n)
        inputs[n] = in[d_columns[n] / d_in.length] + d_columns[n] % d_in.length;
    for (size_t done = 0; done < blocks; done += batch) {
        const size_t count = std::min(batch, blocks - done);
        size_t first = 0;
        for (const strip& each : d_strips) {
            const cf* weights = d_weights.data() + first * kernels::matrix_strip::most_rows;
            kernels::multiply_blocks({weights, inputs.data() + first, each.columns, each.rows},
                                     d_in.length, out[each.port] + done * d_out.length + each.place,
                                     d_out.length, count);
            first += each.columns;
        }
        for (const cf*& input : inputs)
            input += (done + count < blocks ? count : 0) * d_in.length;
    }
}

} // namespace gr::mumimo::phy
