// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/interpolator.h"

namespace gr::mumimo::phy {

void interpolator::add(const std::vector<int>& from, size_t first, size_t end,
                       const std::vector<int>& to, size_t outside)
{
    for (const int tone : to) {
        const size_t next =
            std::lower_bound(from.data() + first, from.data() + end, tone) - from.data();
        if (next < end && from[next] == tone) {
            d_taps.push_back({next, 1, {1}});
            continue;
        }
        const size_t count = std::min(next == first || next == end ? outside : 4, end - first);
        taps made{std::min(std::max(next, first + 2) - 2, end - count), count, {1, 1, 1, 1}};
        const int* near = &from[made.first];
        for (size_t i = 0; i < count; ++i)
            for (size_t j = 0; j < count; ++j)
                if (i != j)
                    made.weights[i] *=
                        static_cast<float>(tone - near[j]) / static_cast<float>(near[i] - near[j]);
        d_taps.push_back(made);
    }
}

void interpolator::apply(const cf* in, size_t width, size_t first, size_t count, cf* out) const
{
    for (size_t k = first; k < first + count; ++k, out += width) {
        const taps each = d_taps[k];
        const cf* from = in + each.first * width;
        if (each.count == 4) {
            for (size_t n = 0; n < width; ++n)
                out[n] = each.weights[0] * from[n] + each.weights[1] * from[width + n] +
                         each.weights[2] * from[2 * width + n] +
                         each.weights[3] * from[3 * width + n];
            continue;
        }
        for (size_t n = 0; n < width; ++n)
            out[n] = each.weights[0] * from[n];
        for (size_t i = 1; i < each.count; ++i)
            for (size_t n = 0; n < width; ++n)
                out[n] += each.weights[i] * from[i * width + n];
    }
}

} // namespace gr::mumimo::phy
