// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/qam.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/qam.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// The level, in half steps, that one axis's bits select. They lie `stride` apart, sign first.
template <class D>
HWY_INLINE auto axis_level(D d, const uint8_t* plane, size_t stride, int axis_bits)
{
    const hn::RebindToSigned<D> di;
    auto level = Zero(d);
    float middle = 1;
    for (int b = axis_bits - 1; b >= 0; --b, middle *= 2) {
        const auto bit = PromoteTo(di, LoadU(hn::Rebind<uint8_t, D>(), plane + b * stride));
        level = Xor(Sub(Set(d, middle), level), BitCast(d, hn::ShiftLeft<31>(bit)));
    }
    return level;
}

template <int Bits>
HWY_NOINLINE void map_bits(const uint8_t* planes, size_t stride, float half_step, cf* symbols,
                           size_t count)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        const auto i = axis_level(d, planes + n, 2 * stride, (Bits + 1) / 2);
        const auto q = axis_level(d, planes + stride + n, 2 * stride, Bits / 2);
        const auto unit = Set(d, half_step);
        StoreInterleaved2(Mul(i, unit), Mul(q, unit), d, floats(symbols + n));
    });
}

/// Each bit of a Gray code is the sign of the previous bit's axis, folded about its middle.
/// At a distance x from a sign's boundary, past k whole steps, max-log gives (k + 1) (x - k).
template <class D, class V>
HWY_INLINE void axis_llrs(D d, V y, V weight, int axis_bits, bool repeats, int8_t* plane,
                          size_t stride)
{
    const hn::Rebind<int8_t, D> d8;
    const V limit = Set(d, static_cast<float>(llr_limit));
    auto levels = static_cast<float>(1 << axis_bits);
    if (repeats)
        y = wrap(d, y, 2 * levels);
    MUMIMO_UNROLLED
    for (int b = 0; b < axis_bits; ++b, levels /= 2) {
        V x = Abs(y);
        if (repeats && b == 0)
            x = Min(x, Sub(Set(d, levels), x));
        if (levels > 4) {
            const V k = Min(Floor(Mul(x, Set(d, 0.5F))), Set(d, levels / 2 - 1));
            x = Mul(Add(k, Set(d, 1)), Sub(x, k));
        } else if (levels > 2) {
            x = Max(x, MulSub(x, Set(d, 2), Set(d, 2)));
        }
        const V size = Mul(x, weight);
        const V llr = CopySign(IfThenElse(Lt(size, limit), size, limit), y);
        StoreU(DemoteTo(d8, NearestInt(llr)), d8, plane + b * stride);
        y = Sub(Set(d, levels / 2), Abs(y));
    }
}

template <int Bits>
HWY_NOINLINE void demap_bits(const cf* symbols, const float* sinr, size_t count, float half_step,
                             bool repeats, int8_t* planes, size_t stride)
{
    const float scale = 4 * half_step * half_step * llr_scale;
    const float inverse = 1 / half_step;
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        auto i = Zero(d);
        auto q = Zero(d);
        LoadInterleaved2(d, floats(symbols + n), i, q);
        const auto weight = Mul(LoadU(d, sinr + n), Set(d, scale));
        const auto unit = Set(d, inverse);
        axis_llrs(d, Mul(i, unit), weight, (Bits + 1) / 2, repeats, planes + n, 2 * stride);
        axis_llrs(d, Mul(q, unit), weight, Bits / 2, repeats, planes + stride + n, 2 * stride);
    });
}

void map_qam(const uint8_t* planes, size_t stride, int bits, float half_step, cf* symbols,
             size_t count)
{
    static constexpr decltype(&map_bits<1>) kinds[] = {map_bits<1>, map_bits<2>, map_bits<4>,
                                                       map_bits<6>, map_bits<8>};
    kinds[bits / 2](planes, stride, half_step, symbols, count);
}

void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool repeats, int8_t* planes, size_t stride)
{
    static constexpr decltype(&demap_bits<1>) kinds[] = {
        demap_bits<1>, demap_bits<2>, demap_bits<4>, demap_bits<6>, demap_bits<8>};
    kinds[bits / 2](symbols, sinr, count, half_step, repeats, planes, stride);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(map_qam);
HWY_EXPORT(demap_qam);

void map_qam(const uint8_t* planes, size_t stride, int bits, float half_step, cf* symbols,
             size_t count)
{
    HWY_DYNAMIC_DISPATCH(map_qam)(planes, stride, bits, half_step, symbols, count);
}

void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool repeats, int8_t* planes, size_t stride)
{
    HWY_DYNAMIC_DISPATCH(demap_qam)(symbols, sinr, count, bits, half_step, repeats, planes, stride);
}

} // namespace gr::mumimo::kernels
#endif
