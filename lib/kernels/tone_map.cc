// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/tone_map.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/tone_map.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

constexpr hn::CappedTag<float, 2 * tone_map::chunk> chunk_tag;

void gather_chunks(const tone_map::move* moves, size_t count, const cf* bins, const cf* weights,
                   cf* cells)
{
    const auto d = chunk_tag;
    for (size_t m = 0; m < count; ++m) {
        const tone_map::move each = moves[m];
        for (size_t i = 0; i < 2 * tone_map::chunk; i += Lanes(d)) {
            const auto x = complex_product(d, LoadU(d, floats(weights + each.cell) + i),
                                           LoadU(d, floats(bins + each.bin) + i));
            StoreU(x, d, floats(cells + each.cell) + i);
        }
    }
}

void scatter_chunks(const tone_map::move* moves, size_t count, const cf* cells, float gain,
                    cf* bins)
{
    const auto d = chunk_tag;
    for (size_t m = 0; m < count; ++m) {
        const tone_map::move each = moves[m];
        for (size_t i = 0; i < 2 * tone_map::chunk; i += Lanes(d))
            StoreU(Mul(LoadU(d, floats(cells + each.cell) + i), Set(d, gain)), d,
                   floats(bins + each.bin) + i);
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(gather_chunks);
HWY_EXPORT(scatter_chunks);

tone_map::tone_map(const std::vector<uint32_t>& bins)
{
    for (uint32_t begin = 0, end = 1; begin < bins.size(); begin = end++) {
        while (end < bins.size() && bins[end] == bins[end - 1] + 1)
            ++end;
        for (uint32_t k = begin; k < end && end - begin < chunk; ++k)
            d_singles.push_back({k, bins[k]});
        // A store that is not aligned costs several, so a run has those only at its ends.
        const auto cut = [&](std::vector<move>& chunks, uint32_t place) {
            for (uint32_t k = begin; k < end; k += chunk - (place + k - begin) % chunk) {
                const uint32_t cell = std::min<uint32_t>(k, end - chunk);
                chunks.push_back({cell, bins[cell]});
            }
        };
        if (end - begin >= chunk) {
            cut(d_gathered, begin);
            cut(d_scattered, bins[begin]);
        }
    }
}

void tone_map::gather(const cf* bins, const cf* weights, cf* cells) const
{
    HWY_DYNAMIC_DISPATCH(gather_chunks)
    (d_gathered.data(), d_gathered.size(), bins, weights, cells);
    for (const auto [cell, bin] : d_singles)
        cells[cell] = weights[cell] * bins[bin];
}

void tone_map::scatter(const cf* cells, float gain, cf* bins) const
{
    HWY_DYNAMIC_DISPATCH(scatter_chunks)(d_scattered.data(), d_scattered.size(), cells, gain, bins);
    for (const auto [cell, bin] : d_singles)
        bins[bin] = gain * cells[cell];
}

} // namespace gr::mumimo::kernels
#endif
