// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/peak.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/peak.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

double multiply_add(size_t rounds, float one)
{
    const hn::ScalableTag<float> d;
    constexpr size_t chains = 12; // enough to hide each one's latency
    decltype(Zero(d)) sums[chains];
    for (size_t c = 0; c < chains; ++c)
        sums[c] = Set(d, static_cast<float>(c));
    for (size_t round = 0; round < rounds; ++round)
        for (auto& sum : sums)
            sum = MulAdd(sum, Set(d, one), Set(d, one));
    double total = 0;
    for (size_t c = 0; c < chains; ++c)
        total += GetLane(SumOfLanes(d, Sub(sums[c], Set(d, static_cast<float>(c)))));
    return total;
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(multiply_add);

double multiply_add(size_t rounds, float one)
{
    return HWY_DYNAMIC_DISPATCH(multiply_add)(rounds, one);
}

} // namespace gr::mumimo::kernels
#endif
