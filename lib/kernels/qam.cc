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

void map_qam(const uint8_t* planes, size_t stride, int bits, float half_step, cf* symbols,
             size_t count)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        const auto i = axis_level(d, planes + n, 2 * stride, (bits + 1) / 2);
        const auto q = axis_level(d, planes + stride + n, 2 * stride, bits / 2);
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
    for (int b = 0; b < axis_bits; ++b, levels /= 2) {
        V x = Abs(y);
        if (repeats && b == 0)
            x = Min(x, Sub(Set(d, levels), x));
        const V k = Min(Floor(Mul(x, Set(d, 0.5F))), Set(d, levels / 2 - 1));
        const V size = Mul(MulAdd(k, weight, weight), Sub(x, k));
        const V llr = CopySign(IfThenElse(Lt(size, limit), size, limit), y);
        StoreU(DemoteTo(d8, NearestInt(llr)), d8, plane + b * stride);
        y = Sub(Set(d, levels / 2), Abs(y));
    }
}

void demap_qam(const cf* symbols, const float* sinr, size_t count, int bits, float half_step,
               bool repeats, int8_t* planes, size_t stride)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        auto i = Zero(d);
        auto q = Zero(d);
        LoadInterleaved2(d, floats(symbols + n), i, q);
        const auto weight = Mul(LoadU(d, sinr + n), Set(d, 4 * half_step * half_step * llr_scale));
        const auto unit = Set(d, 1 / half_step);
        axis_llrs(d, Mul(i, unit), weight, (bits + 1) / 2, repeats, planes + n, 2 * stride);
        axis_llrs(d, Mul(q, unit), weight, bits / 2, repeats, planes + stride + n, 2 * stride);
    });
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
