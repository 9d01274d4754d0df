// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/pam.h"

#include "kernels/qam.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/pam.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

void folded_offsets(const float* x, size_t count, float point, float period, float* out)
{
    for_each_vector<1>(count, [&](auto d, size_t n) HWY_ATTR {
        StoreU(wrap(d, Sub(LoadU(d, x + n), Set(d, point)), period), d, out + n);
    });
}

template <class D, class V>
HWY_INLINE V folded_square(D d, V x, int point, int period)
{
    const V offset = wrap(d, Sub(x, Set(d, static_cast<float>(point))), static_cast<float>(period));
    return Mul(offset, offset);
}

void folded_squares(const float* x, size_t count, int period, float* out)
{
    for_each_vector<1>(count, [&](auto d, size_t n) HWY_ATTR {
        for (int point = 0; point < period; ++point)
            StoreU(folded_square(d, LoadU(d, x + n), point, period), d, out + point * count + n);
    });
}

/// exp(-exponent), with the exponent held to [0, most]. NaN counts as `most`.
template <class D, class V>
HWY_INLINE V decay(D d, V exponent, float most)
{
    const V held = IfThenElse(Lt(exponent, Set(d, most)), exponent, Set(d, most));
    return Exp(d, Neg(Max(held, Zero(d))));
}

void folded_likelihoods(const float* x, const float* sharpness, size_t count, float* out)
{
    for_each_vector<1>(count, [&](auto d, size_t n) HWY_ATTR {
        const auto at = LoadU(d, x + n);
        const auto nearest = folded_square(d, at, 0, 1);
        for (int point = 0; point < 4; ++point) {
            const auto further = Sub(folded_square(d, at, point, 4), nearest);
            StoreU(decay(d, Mul(further, LoadU(d, sharpness + n)), 13.8F), d,
                   out + point * count + n);
        }
    });
}

void demap_pam(const float* x, const float* sharpness, size_t count, int bits, bool tiles,
               int8_t* const* planes)
{
    const int last = (1 << bits) - 1;
    const auto top = static_cast<float>(last);
    for_each_vector<1>(count, [&](auto d, size_t n) HWY_ATTR {
        const hn::RebindToSigned<decltype(d)> di;
        const hn::Rebind<int8_t, decltype(d)> d8;
        const auto at = tiles ? wrap(d, LoadU(d, x + n), top + 1) : LoadU(d, x + n);
        const auto inside = tiles ? at : Min(Max(at, Zero(d)), Set(d, top));
        const auto nearest = Sub(at, Round(inside));
        decltype(Zero(d)) weights[4];
        decltype(Zero(di)) labels[4];
        for (int k = 0; k < 4; ++k) {
            const auto point = Add(Floor(inside), Set(d, static_cast<float>(k - 1)));
            const auto apart = Sub(at, point);
            const auto further = MulSub(apart, apart, Mul(nearest, nearest));
            weights[k] = decay(d, Mul(further, LoadU(d, sharpness + n)), 30);
            if (!tiles)
                weights[k] =
                    IfThenZeroElse(Or(Lt(point, Zero(d)), Gt(point, Set(d, top))), weights[k]);
            const auto index = And(ConvertTo(di, point), Set(di, last));
            labels[k] = Xor(index, hn::ShiftRight<1>(index));
        }
        // Stands for the points further off, so that a bit which the four share is not certain.
        const auto beyond = decay(d, Mul(Set(d, 6), LoadU(d, sharpness + n)), 30);
        for (int b = 0; b < bits; ++b) {
            auto zeros = beyond;
            auto ones = beyond;
            for (int k = 0; k < 4; ++k) {
                const auto set = RebindMask(d, TestBit(labels[k], Set(di, 1 << (bits - 1 - b))));
                ones = Add(ones, IfThenElseZero(set, weights[k]));
                zeros = Add(zeros, IfThenZeroElse(set, weights[k]));
            }
            const auto soft = NearestInt(Mul(Set(d, llr_scale), Log(d, Div(zeros, ones))));
            StoreU(DemoteTo(d8, Min(Max(soft, Set(di, -llr_limit)), Set(di, llr_limit))), d8,
                   planes[b] + n);
        }
    });
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(folded_offsets);
HWY_EXPORT(folded_squares);
HWY_EXPORT(folded_likelihoods);
HWY_EXPORT(demap_pam);

void folded_offsets(const float* x, size_t count, float point, float period, float* out)
{
    HWY_DYNAMIC_DISPATCH(folded_offsets)(x, count, point, period, out);
}

void folded_squares(const float* x, size_t count, int period, float* out)
{
    HWY_DYNAMIC_DISPATCH(folded_squares)(x, count, period, out);
}

void folded_likelihoods(const float* x, const float* sharpness, size_t count, float* out)
{
    HWY_DYNAMIC_DISPATCH(folded_likelihoods)(x, sharpness, count, out);
}

void demap_pam(const float* x, const float* sharpness, size_t count, int bits, bool tiles,
               int8_t* const* planes)
{
    HWY_DYNAMIC_DISPATCH(demap_pam)(x, sharpness, count, bits, tiles, planes);
}

} // namespace gr::mumimo::kernels
#endif
