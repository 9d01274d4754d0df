// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/space_time_matrix.h"

#include "kernels/require.h"

namespace gr::mumimo::phy {

space_time_matrix::space_time_matrix(side out, side in, const std::vector<cf>& weights)
    : d_out(out), d_in(in), d_period(std::max(out.length, in.length))
{
    const size_t columns = in.ports * in.length;
    require_weights("forward", weights, out.ports * out.length * columns);
    const auto each_weight = [&](auto visit) {
        const cf* weight = weights.data();
        for (size_t o = 0; o < out.ports; ++o)
            for (size_t n = 0; n < out.length; ++n)
                for (size_t i = 0; i < in.ports; ++i)
                    for (size_t m = 0; m < in.length; ++m, ++weight)
                        if (*weight != cf())
                            visit(o, n, (2 * i + 1) * d_period + m - n, *weight);
    };
    std::vector<size_t> index(2 * d_period * in.ports);
    each_weight([&](size_t, size_t, size_t diagonal, cf) { index[diagonal] = 1; });
    for (size_t d = 0; d < index.size(); ++d)
        if (index[d] != 0) {
            index[d] = d_diagonals.size();
            d_diagonals.emplace_back(d / (2 * d_period), d % (2 * d_period));
        }
    d_kernel.reset(out.ports, d_diagonals.size(), d_period);
    each_weight(
        [&](size_t o, size_t n, size_t d, cf weight) { d_kernel.set(o, index[d], n, weight); });
}

void space_time_matrix::apply(const cf* const* in, cf* const* out, size_t blocks,
                              std::vector<cf>& scratch) const
{
    constexpr size_t batch = 16;
    const size_t room = (batch + 2) * d_period; // a block of margin at either end
    scratch.assign((d_in.ports + d_out.ports) * room, cf());
    std::vector<const cf*> shifted;
    std::vector<cf*> spaced;
    shifted.reserve(d_diagonals.size());
    spaced.reserve(d_out.ports);
    for (const auto& [port, shift] : d_diagonals)
        shifted.push_back(&scratch[port * room + shift]);
    for (size_t o = 0; o < d_out.ports; ++o)
        spaced.push_back(&scratch[(d_in.ports + o) * room]);

    for (size_t done = 0; done < blocks; done += batch) {
        const size_t count = std::min(batch, blocks - done);
        for (size_t i = 0; i < d_in.ports; ++i)
            for (size_t b = 0; b < count; ++b)
                std::copy_n(in[i] + (done + b) * d_in.length, d_in.length,
                            &scratch[i * room + (b + 1) * d_period]);
        d_kernel.apply(shifted.data(), spaced.data(), count * d_period);
        for (size_t o = 0; o < d_out.ports; ++o)
            for (size_t b = 0; b < count; ++b)
                std::copy_n(spaced[o] + b * d_period, d_out.length,
                            out[o] + (done + b) * d_out.length);
    }
}

} // namespace gr::mumimo::phy
