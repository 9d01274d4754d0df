// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/ldpc.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ldpc.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

void min_sum_layer(const int8_t* const* read, int8_t* const* write, size_t degree, size_t z,
                   int8_t* messages)
{
    const hn::CappedTag<int8_t, overrun> d;
    const hn::RebindToUnsigned<decltype(d)> du; // sizes are unsigned, so that |-128| fits
    // Last vector first: what it writes past z is then covered by the second copy's start.
    for (size_t vector = ceil_div(z, Lanes(d)); vector-- > 0;) {
        const size_t n = vector * Lanes(d);
        int8_t* message = messages + n * degree;
        decltype(Zero(d)) input[max_check_degree];
        auto parity = Zero(d);
        auto least = Set(du, 255);
        auto second = least;
        for (size_t e = 0; e < degree; ++e) {
            input[e] = SaturatedSub(LoadU(d, read[e] + n), LoadU(d, message + e * Lanes(d)));
            const auto size = BitCast(du, Abs(input[e]));
            second = Min(second, Max(least, size));
            least = Min(least, size);
            parity = Xor(parity, input[e]);
        }
        const auto closeness = SaturatedSub(Set(du, min_sum_closeness), Sub(second, least));
        const auto offset = Set(du, min_sum_offset);
        const auto limit = Set(du, message_limit);
        const auto wide_offset = Add(offset, hn::ShiftRight<2>(closeness));
        const auto to_others = BitCast(d, Min(SaturatedSub(least, wide_offset), limit));
        const auto to_least = BitCast(d, Min(SaturatedSub(second, offset), limit));
        for (size_t e = 0; e < degree; ++e) {
            const auto size = IfThenElse(Eq(Abs(input[e]), BitCast(d, least)), to_least, to_others);
            const auto reply = IfThenElse(Lt(Xor(parity, input[e]), Zero(d)), Neg(size), size);
            const auto belief = SaturatedAdd(input[e], reply);
            int8_t* target = write[e] + n;
            StoreU(reply, d, message + e * Lanes(d));
            StoreU(belief, d, target);
            StoreU(belief, d, target + z);
        }
    }
}

bool layer_satisfied(const int8_t* const* read, size_t degree, size_t z)
{
    const hn::CappedTag<int8_t, overrun> d;
    for (size_t n = 0; n < z; n += Lanes(d)) {
        auto parity = Zero(d);
        for (size_t e = 0; e < degree; ++e)
            parity = Xor(parity, LoadU(d, read[e] + n));
        if (!AllFalse(d, And(Lt(parity, Zero(d)), FirstN(d, HWY_MIN(z - n, Lanes(d))))))
            return false;
    }
    return true;
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(min_sum_layer);
HWY_EXPORT(layer_satisfied);

void min_sum_layer(const int8_t* const* read, int8_t* const* write, size_t degree, size_t z,
                   int8_t* messages)
{
    HWY_DYNAMIC_DISPATCH(min_sum_layer)(read, write, degree, z, messages);
}

bool layer_satisfied(const int8_t* const* read, size_t degree, size_t z)
{
    return HWY_DYNAMIC_DISPATCH(layer_satisfied)(read, degree, z);
}

} // namespace gr::mumimo::kernels
#endif
