// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/ldpc.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ldpc.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

constexpr hn::CappedTag<int8_t, overrun> soft_tag;
constexpr size_t soft_lanes = MaxLanes(soft_tag);

/// One vector of checks, of which only the first `valid` exist where it is `Partial`.
template <bool Partial, size_t Most>
HWY_INLINE void update_checks(int8_t* HWY_RESTRICT beliefs, const int16_t* HWY_RESTRICT places,
                              size_t degree, size_t valid, const int8_t* last, int8_t* messages)
{
    const auto d = soft_tag;
    const hn::RebindToUnsigned<decltype(soft_tag)> du; // sizes are unsigned, so that |-128| fits
    decltype(Zero(d)) input[Most];
    auto parity = Zero(d);
    auto least = Set(du, 255);
    auto second = least;
    MUMIMO_UNROLLED
    for (size_t e = 0; e < degree; ++e) {
        input[e] = SaturatedSub(LoadU(d, beliefs + places[e]), LoadU(d, last + e * soft_lanes));
        const auto size = BitCast(du, Abs(input[e]));
        second = Min(second, Max(least, size));
        least = Min(least, size);
        parity = Xor(parity, input[e]);
    }
    asm("" : "+m"(input)); // or the compiler keeps the sizes too, and stores are the bottleneck
    const auto closeness = SaturatedSub(Set(du, min_sum_closeness), Sub(second, least));
    const auto offset = Set(du, min_sum_offset);
    const auto limit = Set(du, message_limit);
    const auto wide_offset = Add(offset, hn::ShiftRight<2>(closeness));
    auto to_others = BitCast(d, Min(SaturatedSub(least, wide_offset), limit));
    const auto to_least = BitCast(d, Min(SaturatedSub(second, offset), limit));
    to_others = IfNegativeThenElse(parity, Neg(to_others), to_others);
    const auto change = Xor(to_others, IfNegativeThenElse(parity, Neg(to_least), to_least));
    MUMIMO_UNROLLED
    for (size_t e = 0; e < degree; ++e) {
        const auto size =
            Xor(to_others, IfThenElseZero(Eq(Abs(input[e]), BitCast(d, least)), change));
        const auto reply = IfNegativeThenElse(input[e], Neg(size), size);
        auto belief = SaturatedAdd(input[e], reply);
        if constexpr (Partial)
            belief = IfThenElse(FirstN(d, valid), belief, LoadU(d, beliefs + places[e]));
        StoreU(reply, d, messages + e * soft_lanes);
        StoreU(belief, d, beliefs + places[e]);
    }
}

/// Where in the beliefs each edge's next vector lies. They stay in place, and so all fit the first
/// cache.
template <size_t Most>
struct cursors {
    static constexpr size_t slots = ceil_div<size_t>(Most, 16) * 16;
    HWY_ALIGN int16_t places[slots] = {};
    HWY_ALIGN int16_t ends[slots] = {};

    HWY_INLINE cursors(const layer_edge* edges, size_t degree, size_t z)
    {
        for (size_t e = 0; e < degree; ++e) {
            places[e] = static_cast<int16_t>(edges[e].column * column_bytes + edges[e].shift);
            ends[e] = static_cast<int16_t>(edges[e].column * column_bytes + z);
        }
    }

    HWY_INLINE void advance(size_t z)
    {
        const hn::CappedTag<int16_t, 16> d;
        for (size_t e = 0; e < slots; e += Lanes(d)) {
            const auto next = Add(Load(d, places + e), Set(d, soft_lanes));
            const auto back = IfThenZeroElse(Lt(next, Load(d, ends + e)), Set(d, z));
            Store(Sub(next, back), d, places + e);
        }
    }
};

template <size_t Most>
HWY_NOINLINE void layer_of(int8_t* beliefs, const layer_edge* edges, size_t given, size_t z,
                           size_t checks, int8_t* messages, bool first)
{
    HWY_ALIGN static constexpr int8_t none[Most * soft_lanes] = {};
    const size_t degree = Most == max_check_degree ? Most : HWY_MIN(given, Most);
    cursors<Most> at(edges, degree, z);
    checks = HWY_MIN(z, ceil_div(checks, soft_lanes) * soft_lanes);
    size_t left = checks;
    for (; left >= soft_lanes; left -= soft_lanes, messages += degree * soft_lanes) {
        update_checks<false, Most>(beliefs, at.places, degree, soft_lanes, first ? none : messages,
                                   messages);
        at.advance(z);
    }
    if (left != 0)
        update_checks<true, Most>(beliefs, at.places, degree, left, first ? none : messages,
                                  messages);
    // One vector of each column may have run past its end, with lanes that belong at its start.
    for (size_t e = 0; e < degree; ++e) {
        int8_t* column = beliefs + edges[e].column * column_bytes;
        const size_t shift = edges[e].shift;
        const size_t past = shift + checks > z ? HWY_MIN(shift, (shift - z) % soft_lanes) : 0;
        const auto head = IfThenElse(FirstN(soft_tag, past), LoadU(soft_tag, column + z),
                                     LoadU(soft_tag, column));
        StoreU(head, soft_tag, column);
        StoreU(head, soft_tag, column + z);
    }
}

void min_sum_layer(int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z, size_t checks,
                   int8_t* messages, bool first)
{
    if (degree > 10 && degree != max_check_degree)
        throw std::invalid_argument("no layer of 5G NR has this degree");
    (degree <= 10 ? layer_of<10> : layer_of<max_check_degree>)(beliefs, edges, degree, z, checks,
                                                               messages, first);
}

bool layer_satisfied(const int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z)
{
    const auto d = soft_tag;
    cursors<max_check_degree> at(edges, degree, z);
    for (size_t n = 0; n < z; n += soft_lanes, at.advance(z)) {
        auto parity = Zero(d);
        MUMIMO_UNROLLED
        for (size_t e = 0; e < max_check_degree; ++e)
            if (e < degree)
                parity = Xor(parity, LoadU(d, beliefs + at.places[e]));
        if (!AllFalse(d, And(Lt(parity, Zero(d)), FirstN(d, HWY_MIN(z - n, soft_lanes)))))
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

void min_sum_layer(int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z, size_t checks,
                   int8_t* messages, bool first)
{
    HWY_DYNAMIC_DISPATCH(min_sum_layer)(beliefs, edges, degree, z, checks, messages, first);
}

bool layer_satisfied(const int8_t* beliefs, const layer_edge* edges, size_t degree, size_t z)
{
    return HWY_DYNAMIC_DISPATCH(layer_satisfied)(beliefs, edges, degree, z);
}

} // namespace gr::mumimo::kernels
#endif
