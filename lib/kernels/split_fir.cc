// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/split_fir.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/split_fir.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

void split_samples(const cf* in, size_t count, float* parts, size_t stride)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        auto re = Zero(d);
        auto im = Zero(d);
        LoadInterleaved2(d, floats(in + n), re, im);
        StoreU(Add(re, im), d, parts + n);
        StoreU(re, d, parts + stride + n);
        StoreU(im, d, parts + 2 * stride + n);
    });
}

void join_sums(const float* parts, size_t stride, size_t count, cf* out)
{
    for_each_vector<1>(count, [=](auto d, size_t n) HWY_ATTR {
        const auto both = LoadU(d, parts + n);
        StoreInterleaved2(Sub(both, LoadU(d, parts + 2 * stride + n)),
                          Add(both, LoadU(d, parts + stride + n)), d, floats(out + n));
    });
}

/// It rounds `count` up to whole tiles, for which a piece has room.
template <size_t Outputs>
HWY_NOINLINE void real_outputs(const float* taps, size_t outputs, size_t inputs, size_t length,
                               const float* in, size_t row, float* out, size_t count)
{
    const hn::ScalableTag<float> d;
    using V = decltype(Zero(d));
    constexpr size_t vectors = Outputs == 4 ? 3 : 6; // what 16 registers hold
    static_assert(split_fir::piece % (vectors * MaxLanes(d)) == 0);
    for (size_t n = 0; n < count; n += vectors * Lanes(d)) {
        V sum[Outputs][vectors];
        for (size_t o = 0; o < Outputs; ++o)
            for (size_t v = 0; v < vectors; ++v)
                sum[o][v] = Zero(d);
        const float* tap = taps;
        for (size_t i = 0; i < inputs; ++i) {
            const float* from = in + i * row + n + length - 1;
            for (size_t l = 0; l < length; ++l, --from, tap += outputs) {
                V x[vectors];
                for (size_t v = 0; v < vectors; ++v)
                    x[v] = LoadU(d, from + v * Lanes(d));
                for (size_t o = 0; o < Outputs; ++o)
                    for (size_t v = 0; v < vectors; ++v)
                        sum[o][v] = MulAdd(Set(d, tap[o]), x[v], sum[o][v]);
            }
        }
        for (size_t o = 0; o < Outputs; ++o)
            for (size_t v = 0; v < vectors; ++v)
                StoreU(sum[o][v], d, out + o * split_fir::piece + n + v * Lanes(d));
    }
}

void real_fir(const float* taps, size_t outputs, size_t inputs, size_t length, const float* in,
              size_t row, float* out, size_t count)
{
    for (size_t o = 0; o < outputs;) {
        const size_t left = outputs - o;
        (left >= 4   ? real_outputs<4>
         : left >= 2 ? real_outputs<2>
                     : real_outputs<1>)(taps + o, outputs, inputs, length, in, row,
                                        out + o * split_fir::piece, count);
        o += left >= 4 ? 4 : left >= 2 ? 2 : 1;
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(split_samples);
HWY_EXPORT(join_sums);
HWY_EXPORT(real_fir);

split_fir::split_fir(size_t outputs, size_t inputs, size_t length)
    : d_outputs(outputs), d_inputs(inputs), d_length(length), d_row(length - 1 + piece),
      d_taps(3 * outputs * inputs * length), d_history(3 * inputs * d_row),
      d_sums(3 * outputs * piece)
{
}

void split_fir::split(const cf* taps, std::vector<float>& parts) const
{
    const size_t size = d_taps.size() / 3;
    parts.resize(d_taps.size());
    for (size_t o = 0; o < d_outputs; ++o)
        for (size_t at = o; at < size; at += d_outputs, ++taps) {
            parts[at] = taps->real();
            parts[size + at] = taps->imag() - taps->real();
            parts[2 * size + at] = taps->imag() + taps->real();
        }
}

void split_fir::set_taps(const std::vector<float>& from, const std::vector<float>& to, float share)
{
    for (size_t n = 0; n < d_taps.size(); ++n)
        d_taps[n] = from[n] + share * (to[n] - from[n]);
}

void split_fir::filter(const cf* const* in, cf* const* out, size_t count)
{
    const size_t inputs = d_inputs * d_row;
    const size_t sums = d_outputs * piece;
    for (size_t i = 0; i < d_inputs; ++i)
        HWY_DYNAMIC_DISPATCH(split_samples)
    (in[i], count, &d_history[i * d_row + d_length - 1], inputs);
    for (size_t part = 0; part < 3; ++part)
        HWY_DYNAMIC_DISPATCH(real_fir)
    (&d_taps[part * d_taps.size() / 3], d_outputs, d_inputs, d_length, &d_history[part * inputs],
     d_row, &d_sums[part * sums], count);
    for (size_t o = 0; o < d_outputs; ++o)
        HWY_DYNAMIC_DISPATCH(join_sums)(&d_sums[o * piece], sums, count, out[o]);
    for (float* row = d_history.data(); row != d_history.data() + d_history.size(); row += d_row)
        std::copy(row + count, row + count + d_length - 1, row);
}

} // namespace gr::mumimo::kernels
#endif
