// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/real_rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/real_rows.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// Does whole tiles from `n` on, and returns where they end.
template <size_t Vectors, class D>
HWY_INLINE size_t combine_tiles(D d, const double* const* rows, const double* weights, size_t count,
                                size_t n, size_t length, double* out)
{
    for (; n + Vectors * Lanes(d) <= length; n += Vectors * Lanes(d)) {
        decltype(Zero(d)) sums[Vectors];
        for (auto& sum : sums)
            sum = Zero(d);
        for (size_t r = 0; r < count; ++r)
            for (size_t v = 0; v < Vectors; ++v)
                sums[v] = MulAdd(Set(d, weights[r]), LoadU(d, rows[r] + n + v * Lanes(d)), sums[v]);
        for (size_t v = 0; v < Vectors; ++v)
            StoreU(sums[v], d, out + n + v * Lanes(d));
    }
    return n;
}

void combine_rows(const double* const* rows, const double* weights, size_t count, size_t length,
                  double* out)
{
    const hn::ScalableTag<double> d;
    size_t n = combine_tiles<8>(d, rows, weights, count, 0, length, out);
    n = combine_tiles<2>(d, rows, weights, count, n, length, out);
    combine_tiles<1>(hn::CappedTag<double, 1>(), rows, weights, count, n, length, out);
}

template <size_t Rows>
HWY_INLINE void dot_tile(const double* const* rows, const double* with, size_t length, double* out)
{
    const hn::ScalableTag<double> d;
    decltype(Zero(d)) sums[Rows][2];
    for (auto& pair : sums)
        pair[0] = pair[1] = Zero(d);
    size_t n = 0;
    for (; n + 2 * Lanes(d) <= length; n += 2 * Lanes(d))
        for (size_t r = 0; r < Rows; ++r)
            for (size_t v = 0; v < 2; ++v)
                sums[r][v] = MulAdd(LoadU(d, rows[r] + n + v * Lanes(d)),
                                    LoadU(d, with + n + v * Lanes(d)), sums[r][v]);
    for (size_t r = 0; r < Rows; ++r) {
        double sum = GetLane(SumOfLanes(d, Add(sums[r][0], sums[r][1])));
        for (size_t m = n; m < length; ++m)
            sum += rows[r][m] * with[m];
        out[r] = sum;
    }
}

void dot_rows(const double* const* rows, size_t count, const double* with, size_t length,
              double* out)
{
    size_t r = 0;
    for (; r + 4 <= count; r += 4)
        dot_tile<4>(rows + r, with, length, out + r);
    for (; r < count; ++r)
        dot_tile<1>(rows + r, with, length, out + r);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(combine_rows);
HWY_EXPORT(dot_rows);

void combine_rows(const double* const* rows, const double* weights, size_t count, size_t length,
                  double* out)
{
    HWY_DYNAMIC_DISPATCH(combine_rows)(rows, weights, count, length, out);
}

void dot_rows(const double* const* rows, size_t count, const double* with, size_t length,
              double* out)
{
    HWY_DYNAMIC_DISPATCH(dot_rows)(rows, count, with, length, out);
}

} // namespace gr::mumimo::kernels
#endif
