// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/fir.h"

#include <cstring>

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

template <size_t Vectors, class D>
HWY_INLINE void interpolate_tile(D d, const float* taps, size_t length, const float* in, float* out)
{
    decltype(Zero(d)) sums[Vectors][2];
    for (auto& pair : sums)
        pair[0] = pair[1] = Zero(d);
    for (size_t l = 0; l < length; ++l)
        for (size_t v = 0; v < Vectors; ++v) {
            const auto x = LoadU(d, in + 2 * (length - 1 - l) + v * Lanes(d));
            for (size_t p = 0; p < 2; ++p)
                sums[v][p] = MulAdd(Set(d, taps[2 * l + p]), x, sums[v][p]);
        }
    const hn::Repartition<uint64_t, D> pairs;
    for (size_t v = 0; v < Vectors; ++v) {
        HWY_ALIGN uint64_t mixed[MaxLanes(d)];
        StoreInterleaved2(BitCast(pairs, sums[v][0]), BitCast(pairs, sums[v][1]), pairs, mixed);
        std::memcpy(out + 2 * v * Lanes(d), mixed, sizeof mixed);
    }
}

void interpolate_by_two(const float* taps, size_t length, const cf* in, cf* out, size_t count)
{
    const hn::ScalableTag<float> d;
    size_t n = 0;
    for (; n + 2 * Lanes(d) <= count; n += 2 * Lanes(d))
        interpolate_tile<4>(d, taps, length, floats(in + n), floats(out + 2 * n));
    for (; n < count; ++n)
        for (size_t p = 0; p < 2; ++p) {
            cf sum;
            for (size_t l = 0; l < length; ++l)
                sum += taps[2 * l + p] * in[n + length - 1 - l];
            out[2 * n + p] = sum;
        }
}

/// As fir_tile(), but it is the inputs that are broadcast.
template <size_t Blocks>
HWY_INLINE void strip_tile(const matrix_strip& strip, size_t first, size_t in_step, cf* out,
                           size_t out_step)
{
    constexpr size_t width = 2 * matrix_strip::most_rows;
    const hn::CappedTag<float, width / 2> d;
    HWY_ALIGN float made[Blocks][width];
    for (size_t at = 0; at < width; at += 2 * Lanes(d)) {
        decltype(Zero(d)) sums[Blocks][4];
        for (auto& block : sums)
            for (auto& sum : block)
                sum = Zero(d);
        for (size_t c = 0; c < strip.count; ++c) {
            const float* weights = floats(strip.weights) + c * width + at;
            const auto low = LoadU(d, weights);
            const auto high = LoadU(d, weights + Lanes(d));
            for (size_t b = 0; b < Blocks; ++b)
                for (size_t part = 0; part < 2; ++part) {
                    const auto x = Set(d, floats(strip.columns[c] + (first + b) * in_step)[part]);
                    sums[b][part] = MulAdd(x, low, sums[b][part]);
                    sums[b][2 + part] = MulAdd(x, high, sums[b][2 + part]);
                }
        }
        for (size_t b = 0; b < Blocks; ++b)
            for (size_t v = 0; v < 2; ++v)
                Store(Add(sums[b][2 * v], times_j(d, sums[b][2 * v + 1])), d,
                      made[b] + at + v * Lanes(d));
    }
    for (size_t b = 0; b < Blocks; ++b)
        if (float* to = floats(out + (first + b) * out_step); 2 * strip.width == width)
            std::memcpy(to, made[b], sizeof made[b]);
        else
            std::copy_n(made[b], 2 * strip.width, to);
}

void multiply_blocks(const matrix_strip& strip, size_t in_step, cf* out, size_t out_step,
                     size_t blocks)
{
    size_t b = 0;
    for (; b + 3 <= blocks; b += 3)
        strip_tile<3>(strip, b, in_step, out, out_step);
    for (; b < blocks; ++b)
        strip_tile<1>(strip, b, in_step, out, out_step);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(matrix_fir);
HWY_EXPORT(interpolate_by_two);
HWY_EXPORT(multiply_blocks);

void interpolate_by_two(const float* taps, size_t length, const cf* in, cf* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(interpolate_by_two)(taps, length, in, out, count);
}

void multiply_blocks(const matrix_strip& strip, size_t in_step, cf* out, size_t out_step,
                     size_t blocks)
{
    HWY_DYNAMIC_DISPATCH(multiply_blocks)(strip, in_step, out, out_step, blocks);
}

void matrix_fir(const cf* taps, size_t outputs, size_t inputs, size_t length, const cf* const* in,
                cf* const* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(matrix_fir)(taps, outputs, inputs, length, in, out, count);
}

} // namespace gr::mumimo::kernels
#endif
