// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/correlate.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/correlate.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

cf correlate(const cf* a, const cf* b, size_t count)
{
    const hn::ScalableTag<float> d;
    const size_t step = Lanes(d) / 2;
    // Four of each sum, so that no multiply-add waits for the last. Lanes of `im` alternate in
    // sign.
    decltype(Zero(d)) re[4] = {Zero(d), Zero(d), Zero(d), Zero(d)};
    decltype(Zero(d)) im[4] = {Zero(d), Zero(d), Zero(d), Zero(d)};
    size_t n = 0;
    const auto add = [&](size_t v) HWY_ATTR {
        const auto x = LoadU(d, floats(a + n));
        const auto y = LoadU(d, floats(b + n));
        re[v] = MulAdd(x, y, re[v]);
        im[v] = MulAdd(x, Reverse2(d, y), im[v]);
        n += step;
    };
    while (n + 4 * step <= count)
        for (size_t v = 0; v < 4; ++v)
            add(v);
    while (n + step <= count)
        add(0);
    const auto all_re = Add(Add(re[0], re[1]), Add(re[2], re[3]));
    const auto all_im = negate_even(d, Add(Add(im[0], im[1]), Add(im[2], im[3])));
    cf sum(GetLane(SumOfLanes(d, all_re)), GetLane(SumOfLanes(d, all_im)));
    for (; n < count; ++n)
        sum += a[n] * std::conj(b[n]);
    return sum;
}

moments moments_of(const cf* x, size_t count)
{
    const hn::ScalableTag<float> d;
    const size_t step = Lanes(d) / 2;
    decltype(Zero(d)) sums[4] = {Zero(d), Zero(d), Zero(d), Zero(d)};
    decltype(Zero(d)) squares[4] = {Zero(d), Zero(d), Zero(d), Zero(d)};
    size_t n = 0;
    while (n + 4 * step <= count)
        for (size_t v = 0; v < 4; ++v, n += step) {
            const auto each = LoadU(d, floats(x + n));
            sums[v] = Add(sums[v], each);
            squares[v] = MulAdd(each, each, squares[v]);
        }
    const auto sum = Add(Add(sums[0], sums[1]), Add(sums[2], sums[3]));
    const auto energy = Add(Add(squares[0], squares[1]), Add(squares[2], squares[3]));
    moments made{{GetLane(SumOfLanes(d, OddEven(Zero(d), sum))),
                  GetLane(SumOfLanes(d, OddEven(sum, Zero(d))))},
                 GetLane(SumOfLanes(d, energy))};
    for (; n < count; ++n) {
        made.sum += x[n];
        made.energy += squared(x[n]);
    }
    return made;
}

/// Adds neighbouring lanes: the sums of `a` fill the lower half, those of `b` the upper.
template <class D, class V>
HWY_INLINE V pair_sums(D d, V a, V b)
{
    return Add(ConcatEven(d, b, a), ConcatOdd(d, b, a));
}

void lag_sums(const cf* x, size_t lag, size_t blocks, cf* products, float* energies)
{
    const hn::CappedTag<float, 2 * lag_block> d;
    const size_t step = Lanes(d) / 2;
    for (size_t block = 0; block < blocks; ++block) {
        auto re = Zero(d);
        auto im = Zero(d);
        auto energy = Zero(d);
        for (size_t n = block * lag_block; n < (block + 1) * lag_block; n += step) {
            const auto early = LoadU(d, floats(x + n));
            const auto late = LoadU(d, floats(x + n + lag));
            re = MulAdd(late, early, re);
            im = MulAdd(late, times_j(d, early), im);
            energy = MulAdd(early, early, energy);
        }
        // One tree reduces all three sums into the first three lanes.
        auto sums = pair_sums(d, pair_sums(d, re, im), pair_sums(d, energy, energy));
        for (size_t left = Lanes(d) / 4; left > 1; left /= 2)
            sums = pair_sums(d, sums, sums);
        HWY_ALIGN float lanes[2 * lag_block];
        Store(sums, d, lanes);
        products[block] += cf(lanes[0], lanes[1]);
        energies[block] += lanes[2];
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(correlate);
HWY_EXPORT(moments_of);
HWY_EXPORT(lag_sums);

moments moments_of(const cf* x, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(moments_of)(x, count);
}

cf correlate(const cf* a, const cf* b, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(correlate)(a, b, count);
}

void lag_sums(const cf* x, size_t lag, size_t blocks, cf* products, float* energies)
{
    HWY_DYNAMIC_DISPATCH(lag_sums)(x, lag, blocks, products, energies);
}

} // namespace gr::mumimo::kernels
#endif
