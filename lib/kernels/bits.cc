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
HWY_EXPORT(xor_rows);

void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    HWY_DYNAMIC_DISPATCH(unpack_bits)(bytes, count, bits);
}

void pack_signs(const int8_t* llrs, size_t count, uint8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(pack_signs)(llrs, count, bytes);
}

void xor_rows(const uint8_t* const* rows, size_t row_count, size_t count, uint8_t* out)
{
    HWY_DYNAMIC_DISPATCH(xor_rows)(rows, row_count, count, out);
}

} // namespace gr::mumimo::kernels
#endif
