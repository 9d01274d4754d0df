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
        const bool whole = end - begin >= chunk;
        for (uint32_t k = begin; k < end; k += whole ? chunk : 1) {
            const uint32_t cell = whole ? std::min<uint32_t>(k, end - chunk) : k;
            (whole ? d_chunks : d_singles).push_back({cell, bins[cell]});
        }
    }
}

void tone_map::gather(const cf* bins, const cf* weights, cf* cells) const
{
    HWY_DYNAMIC_DISPATCH(gather_chunks)
    (d_chunks.data(), d_chunks.size(), bins, weights, cells);
    for (const auto [cell, bin] : d_singles)
        cells[cell] = weights[cell] * bins[bin];
}

void tone_map::scatter(const cf* cells, float gain, cf* bins) const
{
    HWY_DYNAMIC_DISPATCH(scatter_chunks)(d_chunks.data(), d_chunks.size(), cells, gain, bins);
    for (const auto [cell, bin] : d_singles)
        bins[bin] = gain * cells[cell];
}

} // namespace gr::mumimo::kernels
#endif
