// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/rows.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/rows.cc"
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

void overlap_rows(const cd* a, const cd* b, size_t count, size_t length, cd* out)
{
    const hn::CappedTag<double, 4> d;
    const size_t step = Lanes(d) / 2;
    for (size_t r = 0; r < count; ++r, a += length, b += length) {
        auto re = Zero(d);
        auto im = Zero(d);
        size_t n = 0;
        for (; n + step <= length; n += step) {
            const auto x = LoadU(d, reinterpret_cast<const double*>(a + n));
            const auto y = LoadU(d, reinterpret_cast<const double*>(b + n));
            re = MulAdd(x, y, re);
            im = MulAdd(x, times_j(d, y), im);
        }
        out[r] = {GetLane(SumOfLanes(d, re)), GetLane(SumOfLanes(d, im))};
        for (; n < length; ++n)
            out[r] += a[n] * std::conj(b[n]);
    }
}

void turn_rows(const cd* in, const cd* factors, size_t count, size_t length, cd* out)
{
    const hn::CappedTag<double, 4> d;
    const size_t step = Lanes(d) / 2;
    for (size_t r = 0; r < count; ++r, in += length, out += length) {
        const cd factor = factors[r];
        size_t n = 0;
        for (; n + step <= length; n += step) {
            const auto x = LoadU(d, reinterpret_cast<const double*>(in + n));
            StoreU(MulAdd(Set(d, factor.imag()), times_j(d, x), Mul(Set(d, factor.real()), x)), d,
                   reinterpret_cast<double*>(out + n));
        }
        for (; n < length; ++n)
            out[n] = in[n] * factor;
    }
}

/// Calls body(tag, index) over the doubles of `length` complex numbers.
template <class Body>
HWY_INLINE void for_each_column(size_t length, const Body body)
{
    const hn::CappedTag<double, 4> d;
    size_t n = 0;
    for (; n + Lanes(d) <= 2 * length; n += Lanes(d))
        body(d, n);
    if (n < 2 * length)
        body(hn::CappedTag<double, 2>(), n);
}

void overlap_columns(const cd* a, const cd* b, size_t count, size_t length, cd* out)
{
    for_each_column(length, [=](auto d, size_t n) HWY_ATTR {
        auto by_re = Zero(d);
        auto by_im = Zero(d);
        for (size_t r = 0; r < count; ++r) {
            const auto x = LoadU(d, reinterpret_cast<const double*>(a + r * length) + n);
            const auto y = LoadU(d, reinterpret_cast<const double*>(b + r * length) + n);
            by_re = MulAdd(x, DupEven(y), by_re);
            by_im = MulAdd(x, DupOdd(y), by_im);
        }
        StoreU(Sub(by_re, times_j(d, by_im)), d, reinterpret_cast<double*>(out) + n);
    });
}

void turn_columns(cd* values, const cd* factors, size_t count, size_t length)
{
    for_each_column(length, [=](auto d, size_t n) HWY_ATTR {
        const auto factor = LoadU(d, reinterpret_cast<const double*>(factors) + n);
        for (size_t r = 0; r < count; ++r) {
            double* place = reinterpret_cast<double*>(values + r * length) + n;
            StoreU(complex_product(d, factor, LoadU(d, place)), d, place);
        }
    });
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(combine_rows);
HWY_EXPORT(dot_rows);
HWY_EXPORT(overlap_rows);
HWY_EXPORT(turn_rows);
HWY_EXPORT(overlap_columns);
HWY_EXPORT(turn_columns);

void overlap_columns(const cd* a, const cd* b, size_t count, size_t length, cd* out)
{
    HWY_DYNAMIC_DISPATCH(overlap_columns)(a, b, count, length, out);
}

void turn_columns(cd* values, const cd* factors, size_t count, size_t length)
{
    HWY_DYNAMIC_DISPATCH(turn_columns)(values, factors, count, length);
}

void overlap_rows(const cd* a, const cd* b, size_t count, size_t length, cd* out)
{
    HWY_DYNAMIC_DISPATCH(overlap_rows)(a, b, count, length, out);
}

void turn_rows(const cd* in, const cd* factors, size_t count, size_t length, cd* out)
{
    HWY_DYNAMIC_DISPATCH(turn_rows)(in, factors, count, length, out);
}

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
