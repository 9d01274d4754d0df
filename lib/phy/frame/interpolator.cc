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

void interpolator::apply(const cf* in, size_t width, cf* out) const
{
    std::fill_n(out, outputs() * width, cf());
    for (const taps& each : d_taps) {
        for (size_t i = 0; i < each.count; ++i)
            for (size_t n = 0; n < width; ++n)
                out[n] += each.weights[i] * in[(each.first + i) * width + n];
        out += width;
    }
}

} // namespace gr::mumimo::phy
