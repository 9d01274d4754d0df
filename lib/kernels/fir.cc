// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/fir.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fir.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// The taps' real and imaginary parts get a sum each, so the inner loop needs no shuffle.
template <size_t Outputs, size_t Vectors, class D>
HWY_INLINE void fir_tile(D d, const cf* taps, size_t inputs, size_t length, const cf* const* in,
                         cf* const* out, size_t offset)
{
    using V = decltype(Zero(d));
    V by_re[Outputs][Vectors];
    V by_im[Outputs][Vectors];
    for (size_t o = 0; o < Outputs; ++o)
        for (size_t v = 0; v < Vectors; ++v)
            by_re[o][v] = by_im[o][v] = Zero(d);
    for (size_t i = 0; i < inputs; ++i) {
        for (size_t l = 0; l < length; ++l) {
            V x[Vectors];
            for (size_t v = 0; v < Vectors; ++v)
                x[v] = LoadU(d, floats(in[i] + length - 1 - l) + offset + v * Lanes(d));
            for (size_t o = 0; o < Outputs; ++o) {
                const float* tap = floats(taps + (o * inputs + i) * length + l);
                for (size_t v = 0; v < Vectors; ++v) {
                    by_re[o][v] = MulAdd(Set(d, tap[0]), x[v], by_re[o][v]);
                    by_im[o][v] = MulAdd(Set(d, tap[1]), x[v], by_im[o][v]);
                }
            }
        }
    }
    for (size_t o = 0; o < Outputs; ++o)
        for (size_t v = 0; v < Vectors; ++v)
            StoreU(Add(by_re[o][v], times_j(d, by_im[o][v])), d,
                   floats(out[o]) + offset + v * Lanes(d));
}

template <size_t Outputs>
HWY_NOINLINE void fir_outputs(const cf* taps, size_t inputs, size_t length, const cf* const* in,
                              cf* const* out, size_t count)
{
    constexpr size_t vectors = HWY_MAX_BYTES > 32 || Outputs == 1 ? 4 : 2;
    const hn::ScalableTag<float> whole;
    size_t done = 0;
    for (; done + vectors * Lanes(whole) <= 2 * count; done += vectors * Lanes(whole))
        fir_tile<Outputs, vectors>(whole, taps, inputs, length, in, out, done);
    for_each_vector<2>(2 * count - done, [=](auto d, size_t i) HWY_ATTR {
        fir_tile<Outputs, 1>(d, taps, inputs, length, in, out, done + i);
    });
}

void matrix_fir(const cf* taps, size_t outputs, size_t inputs, size_t length, const cf* const* in,
                cf* const* out, size_t count)
{
    size_t o = 0;
    for (; o + 2 <= outputs; o += 2)
        fir_outputs<2>(taps + o * inputs * length, inputs, length, in, out + o, count);
    if (o < outputs)
        fir_outputs<1>(taps + o * inputs * length, inputs, length, in, out + o, count);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(matrix_fir);

void matrix_fir(const cf* taps, size_t outputs, size_t inputs, size_t length, const cf* const* in,
                cf* const* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(matrix_fir)(taps, outputs, inputs, length, in, out, count);
}

} // namespace gr::mumimo::kernels
#endif
