// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/bits.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/bits.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    const hn::CappedTag<uint8_t, overrun> d;
    for (size_t n = 0; n < 8 * count; n += Lanes(d))
        StoreU(IfThenElseZero(LoadMaskBits(d, bytes + n / 8), Set(d, 1)), d, bits + n);
}

void pack_signs(const int8_t* llrs, size_t count, uint8_t* bytes)
{
    const hn::CappedTag<int8_t, overrun> d;
    for (size_t n = 0; n < 8 * count; n += Lanes(d))
        StoreMaskBits(d, Lt(LoadU(d, llrs + n), Zero(d)), bytes + n / 8);
}

size_t half_errors(const int8_t* llrs, const uint8_t* bits, size_t count)
{
    size_t found = 0;
    const auto add = [&](auto d, size_t n) HWY_ATTR {
        const auto llr = LoadU(d, llrs + n);
        const auto ones = Neg(LoadU(d, reinterpret_cast<const int8_t*>(bits) + n));
        const auto tie = Eq(llr, Zero(d));
        found += CountTrue(d, tie) + 2 * CountTrue(d, AndNot(tie, Lt(Xor(llr, ones), Zero(d))));
    };
    const hn::CappedTag<int8_t, overrun> whole;
    size_t n = 0;
    for (; n + Lanes(whole) <= count; n += Lanes(whole))
        add(whole, n);
    for (; n < count; ++n)
        add(hn::CappedTag<int8_t, 1>(), n);
    return found;
}

template <size_t Vectors, class D>
HWY_INLINE void xor_tile(D d, const uint8_t* const* rows, size_t row_count, size_t n, uint8_t* out)
{
    decltype(Zero(d)) sums[Vectors];
    for (auto& sum : sums)
        sum = Zero(d);
    for (size_t r = 0; r < row_count; ++r)
        for (size_t v = 0; v < Vectors; ++v)
            sums[v] = Xor(sums[v], LoadU(d, rows[r] + n + v * Lanes(d)));
    for (size_t v = 0; v < Vectors; ++v)
        StoreU(sums[v], d, out + n + v * Lanes(d));
}

void xor_rows(const uint8_t* const* rows, size_t row_count, size_t count, uint8_t* out)
{
    const hn::CappedTag<uint8_t, overrun> d;
    size_t n = 0;
    for (; n + 5 * Lanes(d) < count; n += 6 * Lanes(d))
        xor_tile<6>(d, rows, row_count, n, out);
    for (; n + Lanes(d) < count; n += 2 * Lanes(d))
        xor_tile<2>(d, rows, row_count, n, out);
    if (n < count)
        xor_tile<1>(d, rows, row_count, n, out);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(unpack_bits);
HWY_EXPORT(pack_signs);
HWY_EXPORT(half_errors);
HWY_EXPORT(xor_rows);

void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    HWY_DYNAMIC_DISPATCH(unpack_bits)(bytes, count, bits);
}

void pack_signs(const int8_t* llrs, size_t count, uint8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(pack_signs)(llrs, count, bytes);
}

size_t half_errors(const int8_t* llrs, const uint8_t* bits, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(half_errors)(llrs, bits, count);
}

void xor_rows(const uint8_t* const* rows, size_t row_count, size_t count, uint8_t* out)
{
    HWY_DYNAMIC_DISPATCH(xor_rows)(rows, row_count, count, out);
}

} // namespace gr::mumimo::kernels
#endif
