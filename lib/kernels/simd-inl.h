// SPDX-License-Identifier: GPL-3.0-or-later
// Helpers shared by the kernels. Highway compiles this file once for each instruction set.
#if defined(MUMIMO_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef MUMIMO_SIMD_INL_H
#undef MUMIMO_SIMD_INL_H
#else
#define MUMIMO_SIMD_INL_H
#endif

#include "kernels/types.h"

#include <hwy/highway.h>

// Where vectors are emulated, or under a sanitizer, unrolling only costs minutes of compiling.
#undef MUMIMO_UNROLLED
#if HWY_IS_ASAN
#define MUMIMO_UNROLLED
#elif HWY_TARGET == HWY_EMU128
#define MUMIMO_UNROLLED _Pragma("GCC unroll 1")
#else
#define MUMIMO_UNROLLED _Pragma("GCC unroll 19")
#endif

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

#if HWY_MAJOR == 0 && HWY_MINOR < 17
#include "kernels/old_highway-inl.h"
#endif

inline const float* floats(const cf* samples)
{
    return reinterpret_cast<const float*>(samples);
}

inline float* floats(cf* samples)
{
    return reinterpret_cast<float*>(samples);
}

/// Calls body(tag, index) over [0, count) floats: whole vectors, then steps of `Tail` lanes.
/// Both run the same arithmetic, so a result does not depend on how a stream was cut.
template <size_t Tail, class Body>
HWY_INLINE void for_each_vector(size_t count, const Body body)
{
    const hn::ScalableTag<float> whole;
    size_t i = 0;
    for (; i + Lanes(whole) <= count; i += Lanes(whole))
        body(whole, i);
    if constexpr (HWY_MAX_BYTES > 32) {
        const hn::Half<hn::ScalableTag<float>> half;
        if (i + Lanes(half) <= count) {
            body(half, i);
            i += Lanes(half);
        }
    }
    for (; i < count; i += Tail)
        body(hn::CappedTag<float, Tail>(), i);
}

template <class D, class V>
HWY_INLINE V negate_even(D d, V x)
{
    return hn::Xor(x, hn::OddEven(hn::Zero(d), hn::SignBit(d)));
}

/// Multiplies interleaved complex lanes by j.
template <class D, class V>
HWY_INLINE V times_j(D d, V x)
{
    return negate_even(d, hn::Reverse2(d, x));
}

template <class D, class V>
HWY_INLINE V complex_product(D d, V a, V b)
{
    return hn::MulAdd(hn::DupEven(a), b, hn::Mul(hn::DupOdd(a), times_j(d, b)));
}

/// Wraps each lane into [-period / 2, period / 2].
template <class D, class V>
HWY_INLINE V wrap(D d, V x, float period)
{
    const V turns = hn::Round(hn::Mul(x, hn::Set(d, 1 / period)));
    return hn::NegMulAdd(turns, hn::Set(d, period), x);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
