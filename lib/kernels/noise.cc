// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/noise.h"

#include "kernels/elementwise.h"

#include <algorithm>
#include <random>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/noise.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// Steps the generators, and returns their upper 31 bits as floats in (0, 1].
template <class D, class Words>
HWY_INLINE auto next_uniform(D d, Words (&s)[4])
{
    const Words bits = Add(s[0], s[3]);
    const Words shifted = hn::ShiftLeft<9>(s[1]);
    s[2] = Xor(s[2], s[0]);
    s[3] = Xor(s[3], s[1]);
    s[1] = Xor(s[1], s[2]);
    s[0] = Xor(s[0], s[3]);
    s[2] = Xor(s[2], shifted);
    s[3] = hn::RotateRight<21>(s[3]);
    const auto whole = BitCast(hn::RebindToSigned<D>(), hn::ShiftRight<1>(bits));
    return MulAdd(ConvertTo(d, whole), Set(d, 0x1p-31F), Set(d, 0x1p-32F));
}

/// Taylor's for cos x, from the power 0, or for sin x / x, from 1. Good to 5e-7 within pi / 2.
template <int Power, class D, class V>
HWY_INLINE V series(D d, V square, float term = 1)
{
    if constexpr (Power >= 10)
        return Set(d, term);
    else
        return MulAdd(series<Power + 2>(d, square, -term / ((Power + 1) * (Power + 2))), square,
                      Set(d, term));
}

void draw_batch(uint32_t* state, cf* out)
{
    constexpr size_t generators = gaussian_noise::generators;
    const hn::CappedTag<float, generators> d;
    const hn::RebindToUnsigned<decltype(d)> du;
    for (size_t g = 0; g < generators; g += Lanes(d)) {
        decltype(Zero(du)) s[4];
        for (size_t word = 0; word < 4; ++word)
            s[word] = LoadU(du, state + word * generators + g);
        for (size_t n = g; n < gaussian_noise::batch; n += generators) {
            const auto radius = Sqrt(Abs(hn::Log(d, next_uniform(d, s))));
            // Half the angle, less a quarter turn, is small enough for a short series.
            const auto x =
                Mul(Sub(next_uniform(d, s), Set(d, 0.5F)), Set(d, static_cast<float>(pi)));
            const auto sine = Mul(x, series<1>(d, Mul(x, x)));
            const auto twice = Mul(Add(radius, radius), sine);
            StoreInterleaved2(MulSub(twice, sine, radius), Neg(Mul(twice, series<0>(d, Mul(x, x)))),
                              d, floats(out + n));
        }
        for (size_t word = 0; word < 4; ++word)
            StoreU(s[word], du, state + word * generators + g);
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(draw_batch);

gaussian_noise::gaussian_noise(uint64_t seed)
{
    std::mt19937_64 seeder(seed);
    for (uint32_t& word : d_state)
        word = static_cast<uint32_t>(seeder());
}

void gaussian_noise::add(cf* samples, float variance, size_t count)
{
    for (size_t n = 0; n < count;) {
        if (d_used == batch) {
            HWY_DYNAMIC_DISPATCH(draw_batch)(d_state.data(), d_drawn.data());
            d_used = 0;
        }
        const size_t part = std::min(batch - d_used, count - n);
        add_scaled(samples + n, d_drawn.data() + d_used, std::sqrt(variance), samples + n, part);
        d_used += part;
        n += part;
    }
}

} // namespace gr::mumimo::kernels
#endif
