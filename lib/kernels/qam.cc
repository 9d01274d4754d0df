// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/qam.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/qam.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// The level, in half steps, that one axis's bits select. They are every second, sign first.
template <class D>
HWY_INLINE auto axis_level(D d, const uint8_t* const* planes, size_t n, int axis_bits)
{
    auto level = Zero(d);
    for (int b = axis_bits - 1, middle = 1; b >= 0; --b, middle *= 2) {
        const auto bit = LoadU(d, reinterpret_cast<const int8_t*>(planes[2 * b] + n));
        level = Add(Xor(Sub(Set(d, middle), level), Neg(bit)), bit);
    }
    return level;
}

template <int Bits>
HWY_NOINLINE void map_bits(const plane_list& from, float half_step, cf* symbols, size_t count,
                           run_layout runs)
{
    constexpr size_t piece = 512;
    const plane_list planes = from; // no store can change this copy
    HWY_ALIGN int8_t levels[2 * piece];
    const hn::ScalableTag<int8_t> whole;
    for (size_t done = 0; done < count; done += piece) {
        const auto find_levels = [&](auto d, size_t n) HWY_ATTR {
            StoreInterleaved2(axis_level(d, planes.data(), done + n, (Bits + 1) / 2),
                              axis_level(d, planes.data() + 1, done + n, Bits / 2), d,
                              levels + 2 * n);
        };
        const size_t part = HWY_MIN(count - done, piece);
        if (part < Lanes(whole))
            for (size_t n = 0; n < part; ++n)
                find_levels(hn::CappedTag<int8_t, 1>(), n);
        else
            for (size_t n = 0; n < part; n += Lanes(whole))
                find_levels(whole, HWY_MIN(n, part - Lanes(whole)));
        for (size_t n = 0, length = 0; n < part; n += length) {
            if (runs.lead == 0) {
                symbols += runs.stride - runs.length;
                runs.lead = runs.length;
            }
            length = HWY_MIN(runs.lead, part - n);
            const int8_t* next = levels + 2 * n;
            for_each_vector<2>(2 * length, [=](auto d, size_t i) HWY_ATTR {
                const hn::Rebind<int8_t, decltype(d)> d8;
                const auto level =
                    PromoteTo(hn::RebindToSigned<decltype(d)>(), LoadU(d8, next + i));
                StoreU(Mul(ConvertTo(d, level), Set(d, half_step)), d, floats(symbols) + i);
            });
            symbols += length;
            runs.lead -= length;
        }
    }
}

/// Each bit of a Gray code is the sign of the previous bit's axis, folded about its middle.
/// At a distance x from a sign's boundary, max-log gives the largest (k + 1) (x - k) over the steps
/// k. This writes one bit's soft values, folds the axis `y`, and goes on to the next bit.
template <int Levels>
HWY_INLINE void axis_llrs(float* y, const float* weights, size_t count, bool tiles, uint8_t* plane,
                          size_t stride)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        const auto signed_x = LoadU(d, y + n);
        auto x = Abs(signed_x);
        if constexpr (Levels > 2)
            StoreU(Sub(Set(d, Levels / 2), x), d, y + n);
        if (tiles)
            x = Min(x, Sub(Set(d, Levels), x));
        auto size = x;
        MUMIMO_UNROLLED
        for (int k = 1; k < Levels / 2; ++k)
            size = Max(size, MulSub(x, Set(d, k + 1), Set(d, k * (k + 1))));
        size = Min(Mul(size, LoadU(d, weights + n)), Set(d, llr_limit));
        const auto rounded = Add(CopySignToAbs(size, signed_x), Set(d, 0x1.8p23F));
        const hn::Rebind<uint8_t, decltype(d)> d8;
        StoreU(TruncateTo(d8, BitCast(hn::RebindToUnsigned<decltype(d)>(), rounded)), d8,
               plane + n);
    });
    if constexpr (Levels > 2)
        axis_llrs<Levels / 2>(y, weights, count, false, plane + stride, stride);
}

/// A piece at a time and a bit at a time: one loop over all bits would wait on its own results.
template <int Bits>
HWY_NOINLINE void demap_bits(const cf* symbols, const float* sinr, size_t count, float half_step,
                             bool tiles, int8_t* planes, size_t stride)
{
    constexpr int levels = 1 << (Bits + 1) / 2;
    constexpr size_t piece = 512;
    const float scale = 4 * half_step * half_step * llr_scale;
    const float inverse = 1 / half_step;
    HWY_ALIGN float memory[3 * piece];
    float* axes = memory;
    float* weights = memory + 2 * piece;
    for (size_t done = 0; done < count; done += piece) {
        const size_t part = HWY_MIN(count - done, piece);
        for_each_vector<1>(part, [=](auto d, size_t n) HWY_ATTR {
            decltype(Zero(d)) y[2];
            LoadInterleaved2(d, floats(symbols + done + n), y[0], y[1]);
            for (size_t axis = 0; axis < 2; ++axis) {
                const auto steps = Mul(y[axis], Set(d, inverse));
                StoreU(tiles ? wrap(d, steps, 2 * levels) : steps, d, axes + axis * piece + n);
            }
            StoreU(Mul(LoadU(d, sinr + done + n), Set(d, scale)), d, weights + n);
        });
        for (size_t axis = 0; axis < HWY_MIN(Bits, 2); ++axis)
            axis_llrs<levels>(axes + axis * piece, weights, part, tiles,
                              reinterpret_cast<uint8_t*>(planes + axis * stride + done),
                              2 * stride);
    }
}

void map_qam(const plane_list& planes, int bits, float half_step, cf* symbols, size_t count,
             run_layout runs)
{
    static constexpr decltype(&map_bits<1>) kinds[] = {map_bits<1>, map_bits<2>, map_bits<4>,
                                                       map_bits<6>, map_bits<8>, map_bits<10>};
    kinds[bits / 2](planes, half_step, symbols, count, runs);
}

void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool tiles, int8_t* planes, size_t stride)
{
    static constexpr decltype(&demap_bits<1>) kinds[] = {
        demap_bits<1>, demap_bits<2>, demap_bits<4>, demap_bits<6>, demap_bits<8>, demap_bits<10>};
    kinds[bits / 2](symbols, sinr, count, half_step, tiles, planes, stride);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(map_qam);
HWY_EXPORT(demap_qam);

void map_qam(const plane_list& planes, int bits, float half_step, cf* symbols, size_t count,
             run_layout runs)
{
    HWY_DYNAMIC_DISPATCH(map_qam)(planes, bits, half_step, symbols, count, runs);
}

void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool tiles, int8_t* planes, size_t stride)
{
    HWY_DYNAMIC_DISPATCH(demap_qam)(symbols, sinr, count, bits, half_step, tiles, planes, stride);
}

} // namespace gr::mumimo::kernels
#endif
