// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/elementwise.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/elementwise.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

void multiply(const cf* a, const cf* b, cf gain, cf* out, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto x = complex_product(d, LoadU(d, floats(a) + i), LoadU(d, floats(b) + i));
        const auto rotated = Mul(Set(d, gain.imag()), times_j(d, x));
        StoreU(MulAdd(Set(d, gain.real()), x, rotated), d, floats(out) + i);
    });
}

void product(const cf* a, const cf* b, cf* out, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto x = complex_product(d, LoadU(d, floats(b) + i), LoadU(d, floats(a) + i));
        StoreU(x, d, floats(out) + i);
    });
}

void scale(const cf* a, float gain, cf* out, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        StoreU(Mul(LoadU(d, floats(a) + i), Set(d, gain)), d, floats(out) + i);
    });
}

void rotate(const cf* a, cf gain, cf* out, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto x = LoadU(d, floats(a) + i);
        const auto turned = Mul(Set(d, gain.imag()), times_j(d, x));
        StoreU(MulAdd(Set(d, gain.real()), x, turned), d, floats(out) + i);
    });
}

size_t count_beyond(const cf* a, float limit, size_t count)
{
    size_t found = 0;
    for_each_vector<2>(2 * count, [=, &found](auto d, size_t i) HWY_ATTR {
        const auto size = Abs(LoadU(d, floats(a) + i));
        found += CountTrue(d, Gt(Max(size, Reverse2(d, size)), Set(d, limit)));
    });
    return found / 2;
}

void add_scaled(const cf* a, const cf* b, float gain, cf* out, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto sum = MulAdd(LoadU(d, floats(b) + i), Set(d, gain), LoadU(d, floats(a) + i));
        StoreU(sum, d, floats(out) + i);
    });
}

void multiply_less(const cf* a, const cf* b, const cf* c, float gain, cf shift, cf* out,
                   size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto x = complex_product(d, LoadU(d, floats(a) + i), LoadU(d, floats(b) + i));
        const auto offset = OddEven(Set(d, shift.imag()), Set(d, shift.real()));
        StoreU(Sub(x, MulAdd(LoadU(d, floats(c) + i), Set(d, gain), offset)), d, floats(out) + i);
    });
}

void modulo(cf* samples, float period, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        StoreU(wrap(d, LoadU(d, floats(samples) + i), period), d, floats(samples) + i);
    });
}

void accumulate_squares(const cf* samples, float* sums, size_t count)
{
    for_each_vector<2>(2 * count, [=](auto d, size_t i) HWY_ATTR {
        const auto x = LoadU(d, floats(samples) + i);
        StoreU(MulAdd(x, x, LoadU(d, sums + i)), d, sums + i);
    });
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(multiply);
HWY_EXPORT(product);
HWY_EXPORT(scale);
HWY_EXPORT(rotate);
HWY_EXPORT(count_beyond);
HWY_EXPORT(add_scaled);
HWY_EXPORT(multiply_less);
HWY_EXPORT(modulo);
HWY_EXPORT(accumulate_squares);

void multiply(const cf* a, const cf* b, cf gain, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, gain, out, count);
}

void multiply(const cf* a, const cf* b, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(product)(a, b, out, count);
}

void scale(const cf* a, float gain, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(scale)(a, gain, out, count);
}

void rotate(const cf* a, cf gain, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(rotate)(a, gain, out, count);
}

size_t count_beyond(const cf* a, float limit, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(count_beyond)(a, limit, count);
}

void add_scaled(const cf* a, const cf* b, float gain, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(a, b, gain, out, count);
}

void multiply_less(const cf* a, const cf* b, const cf* c, float gain, cf shift, cf* out,
                   size_t count)
{
    HWY_DYNAMIC_DISPATCH(multiply_less)(a, b, c, gain, shift, out, count);
}

void modulo(cf* samples, float period, size_t count)
{
    HWY_DYNAMIC_DISPATCH(modulo)(samples, period, count);
}

void accumulate_squares(const cf* samples, float* sums, size_t count)
{
    HWY_DYNAMIC_DISPATCH(accumulate_squares)(samples, sums, count);
}

} // namespace gr::mumimo::kernels
#endif
