// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/ldpc.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ldpc.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

constexpr hn::CappedTag<int8_t, overrun> soft_tag;
constexpr size_t soft_lanes = MaxLanes(soft_tag);

/// Where in the memory each edge's next vector lies.
template <size_t Most>
struct cursors {
    static constexpr size_t room = ceil_div<size_t>(Most, 16) * 16;
    HWY_ALIGN uint16_t places[room] = {};
    HWY_ALIGN uint16_t ends[room] = {};

    HWY_INLINE cursors(const belief_columns& beliefs, const layer_edge* edges, size_t degree)
    {
        for (size_t e = 0; e < degree; ++e) {
            const auto [column, shift] = edges[e];
            const size_t rotation = beliefs.rotations[column];
            ends[e] = beliefs.starts[column] + beliefs.z;
            places[e] = (shift < rotation ? ends[e] : beliefs.starts[column]) + shift - rotation;
        }
    }

    HWY_INLINE void advance(size_t z)
    {
        const hn::CappedTag<uint16_t, 16> d;
        for (size_t e = 0; e < room; e += Lanes(d)) {
            const auto next = Add(Load(d, places + e), Set(d, soft_lanes));
            const auto back = IfThenZeroElse(Lt(next, Load(d, ends + e)), Set(d, z));
            Store(Sub(next, back), d, places + e);
        }
    }
};

/// One vector of checks. Edge e's new beliefs go to out + slots[e], where its inputs wait till
/// then. Returns the inputs' parities, as signs.
template <size_t Most>
HWY_INLINE auto update_checks(const int8_t* memory, cursors<Most>& at, size_t degree, size_t z,
                              const int8_t* last, int8_t* messages, int8_t* out,
                              const uint16_t* slots)
{
    const auto d = soft_tag;
    const hn::RebindToUnsigned<decltype(soft_tag)> du; // sizes are unsigned, so that |-128| fits
    auto parity = Zero(d);
    auto least = Set(du, 255);
    auto second = least;
    MUMIMO_UNROLLED
    for (size_t e = 0; e < degree; ++e) {
        const auto input =
            SaturatedSub(LoadU(d, memory + at.places[e]), LoadU(d, last + e * soft_lanes));
        Store(input, d, out + slots[e]);
        const auto size = BitCast(du, Abs(input));
        second = Min(second, Max(least, size));
        least = Min(least, size);
        parity = Xor(parity, input);
    }
    at.advance(z);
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
        int8_t* belief = out + slots[e];
        const auto input = Load(d, belief);
        const auto size = Xor(to_others, IfThenElseZero(Eq(Abs(input), BitCast(d, least)), change));
        const auto reply = IfNegativeThenElse(input, Neg(size), size);
        StoreU(reply, d, messages + e * soft_lanes);
        Store(SaturatedAdd(input, reply), d, belief);
    }
    return parity;
}

template <size_t Most>
HWY_NOINLINE size_t layer_of(belief_columns& beliefs, const layer_edge* edges, size_t given,
                             size_t checks, int8_t* messages, bool first)
{
    HWY_ALIGN static constexpr int8_t none[Most * soft_lanes] = {};
    const auto d = soft_tag;
    const size_t degree = Most == max_check_degree ? Most : HWY_MIN(given, Most);
    const size_t z = beliefs.z;
    int8_t* memory = beliefs.memory.data();
    uint16_t* slots = beliefs.spares.data();
    cursors<Most> at(beliefs, edges, degree);
    size_t n = 0;
    size_t failed = 0;
    for (; n < HWY_MIN(checks, z); n += soft_lanes, messages += degree * soft_lanes) {
        const auto parity = update_checks(memory, at, degree, z, first ? none : messages, messages,
                                          memory + n, slots);
        failed += CountTrue(d, And(Lt(parity, Zero(d)), FirstN(d, HWY_MIN(z - n, soft_lanes))));
    }
    for (; n < z; n += soft_lanes, at.advance(z))
        for (size_t e = 0; e < degree; ++e)
            Store(LoadU(d, memory + at.places[e]), d, memory + slots[e] + n);
    for (size_t e = 0; e < degree; ++e) {
        StoreU(Load(d, memory + slots[e]), d, memory + slots[e] + z);
        std::swap(slots[e], beliefs.starts[edges[e].column]);
        beliefs.rotations[edges[e].column] = edges[e].shift;
    }
    return failed;
}

size_t min_sum_layer(belief_columns& beliefs, const layer_edge* edges, size_t degree, size_t checks,
                     int8_t* messages, bool first)
{
    if (degree > 10 && degree != max_check_degree)
        throw std::invalid_argument("no layer of 5G NR has this degree");
    const auto layer = degree <= 10 ? layer_of<10> : layer_of<max_check_degree>;
    return layer(beliefs, edges, degree, checks, messages, first);
}

bool layer_satisfied(const belief_columns& beliefs, const layer_edge* edges, size_t degree)
{
    const auto d = soft_tag;
    const size_t z = beliefs.z;
    cursors<max_check_degree> at(beliefs, edges, degree);
    for (size_t n = 0; n < z; n += soft_lanes, at.advance(z)) {
        auto parity = Zero(d);
        MUMIMO_UNROLLED
        for (size_t e = 0; e < max_check_degree; ++e)
            if (e < degree)
                parity = Xor(parity, LoadU(d, beliefs.memory.data() + at.places[e]));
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

void belief_columns::open(size_t lifting)
{
    z = lifting;
    rotations.fill(0);
    for (size_t c = 0; c < starts.size(); ++c)
        starts[c] = c * slot_bytes;
    for (size_t e = 0; e < spares.size(); ++e)
        spares[e] = (max_columns + e) * slot_bytes;
}

void belief_columns::close(size_t columns)
{
    for (size_t c = 0; c < columns; ++c)
        std::memmove(slot(c) + z, slot(c), overrun);
}

void belief_columns::read(size_t column, size_t count, int8_t* out) const
{
    const int8_t* beliefs = &memory[starts[column]];
    const size_t wrapped = std::min<size_t>(rotations[column], count);
    std::copy_n(beliefs + z - rotations[column], wrapped, out);
    std::copy_n(beliefs, count - wrapped, out + wrapped);
}

size_t min_sum_layer(belief_columns& beliefs, const layer_edge* edges, size_t degree, size_t checks,
                     int8_t* messages, bool first)
{
    return HWY_DYNAMIC_DISPATCH(min_sum_layer)(beliefs, edges, degree, checks, messages, first);
}

bool layer_satisfied(const belief_columns& beliefs, const layer_edge* edges, size_t degree)
{
    return HWY_DYNAMIC_DISPATCH(layer_satisfied)(beliefs, edges, degree);
}

} // namespace gr::mumimo::kernels
#endif
