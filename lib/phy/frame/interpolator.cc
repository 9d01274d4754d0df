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
    for (size_t k = 0; k < outputs(); ++k, out += width) {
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

kernels::row_mixture interpolator::mixture() const
{
    constexpr size_t tones = kernels::row_mixture::tones;
    kernels::row_mixture made;
    for (size_t k = 0; k < outputs(); k += tones) {
        const size_t count = std::min(tones, outputs() - k);
        size_t first = d_taps[k].first;
        size_t end = 0;
        for (size_t n = k; n < k + count; ++n) {
            first = std::min(first, d_taps[n].first);
            end = std::max(end, d_taps[n].first + d_taps[n].count);
        }
        made.groups.push_back({first, end - first});
        const size_t at = made.shares.size();
        made.shares.resize(at + (end - first) * 2 * tones);
        for (size_t n = 0; n < count; ++n) {
            const taps& each = d_taps[k + n];
            for (size_t i = 0; i < each.count; ++i)
                std::fill_n(&made.shares[at + 2 * ((each.first - first + i) * tones + n)], 2,
                            each.weights[i]);
        }
    }
    return made;
}

} // namespace gr::mumimo::phy
