// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/tone_matrix.h"

#include <algorithm>
#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/tone_matrix.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

/// `Outputs` outputs of `Rows` consecutive rows, so that each weight loaded serves `Rows` samples.
/// `row`, `offset` and `count` are in floats.
template <size_t Outputs, size_t Rows, class Store>
HWY_INLINE void mix_tile(const float* weights, size_t inputs, size_t row, const cf* const* in,
                         size_t offset, size_t count, const Store store)
{
    for_each_vector<2>(count, [=](auto d, size_t k) HWY_ATTR {
        using V = decltype(Zero(d));
        V sum[Outputs][Rows];
        for (size_t o = 0; o < Outputs; ++o)
            for (size_t r = 0; r < Rows; ++r)
                sum[o][r] = Zero(d);
        for (size_t i = 0; i < inputs; ++i) {
            V x[Rows];
            V turned[Rows];
            for (size_t r = 0; r < Rows; ++r) {
                x[r] = LoadU(d, floats(in[i]) + offset + r * row + k);
                turned[r] = Outputs < Rows ? Reverse2(d, x[r]) : times_j(d, x[r]);
            }
            for (size_t o = 0; o < Outputs; ++o) {
                const V weight = LoadU(d, weights + (o * inputs + i) * row + k);
                const V re = DupEven(weight);
                // The product's minus sign goes on whichever there are fewer of.
                const V im = Outputs < Rows ? negate_even(d, DupOdd(weight)) : DupOdd(weight);
                for (size_t r = 0; r < Rows; ++r)
                    sum[o][r] = MulAdd(im, turned[r], MulAdd(re, x[r], sum[o][r]));
            }
        }
        for (size_t o = 0; o < Outputs; ++o)
            for (size_t r = 0; r < Rows; ++r)
                store(d, sum[o][r], o, offset + r * row + k);
    });
}

template <size_t Rows>
HWY_NOINLINE void mix_rows(const float* weights, size_t outputs, size_t inputs, size_t row,
                           const cf* const* in, cf* const* out, size_t offset, size_t count)
{
    const size_t stride = inputs * row;
    size_t o = 0;
    const auto tiles = [&](auto size) HWY_ATTR {
        for (; o + size <= outputs; o += size) {
            std::array<cf*, size> to{};
            std::copy_n(out + o, size, to.begin());
            mix_tile<size, Rows>(weights + o * stride, inputs, row, in, offset, count,
                                 [=](auto d, auto sum, size_t which, size_t at)
                                     HWY_ATTR { StoreU(sum, d, floats(to[which]) + at); });
        }
    };
    tiles(std::integral_constant<size_t, 4>());
    tiles(std::integral_constant<size_t, 2>());
    tiles(std::integral_constant<size_t, 1>());
}

void mix_and_fold(const float* weights, size_t inputs, size_t width, const cf* const* in,
                  const cf* dither, float gain, float period, cf* symbols, size_t count)
{
    const auto store = [=](auto d, auto sum, size_t, size_t at) HWY_ATTR {
        const auto own = LoadU(d, floats(symbols) + at);
        sum = Add(sum, MulAdd(LoadU(d, floats(dither) + at), Set(d, gain), own));
        StoreU(period == 0 ? sum : wrap(d, sum, period), d, floats(symbols) + at);
    };
    const size_t row = 2 * width;
    size_t n = 0;
    for (; n + 4 * row <= 2 * count; n += 4 * row)
        mix_tile<1, 4>(weights, inputs, row, in, n, row, store);
    for (; n < 2 * count; n += row)
        mix_tile<1, 1>(weights, inputs, row, in, n, row, store);
}

void mix(const float* weights, size_t outputs, size_t inputs, size_t width, const cf* const* in,
         cf* const* out, size_t count, size_t tone)
{
    const size_t rows = HWY_MAX_BYTES > 32 || outputs < 4 ? 4 : 2; // what the registers hold
    const size_t row = 2 * width;
    for (size_t n = 0; n < count;) {
        if (tone == 0 && n + rows * width <= count) {
            (rows == 4 ? mix_rows<4> : mix_rows<2>)(weights, outputs, inputs, row, in, out, 2 * n,
                                                    row);
            n += rows * width;
        } else {
            const size_t part = std::min(width - tone, count - n);
            mix_rows<1>(weights + 2 * tone, outputs, inputs, row, in, out, 2 * n, 2 * part);
            n += part;
            tone = 0;
        }
    }
}

template <class D>
HWY_INLINE auto set_pair(D d, const float* pair)
{
    uint64_t both = 0;
    std::memcpy(&both, pair, sizeof both);
    return BitCast(d, Set(hn::Repartition<uint64_t, D>(), both));
}

/// With one matrix for all samples, each weight is a broadcast.
template <size_t Outputs, size_t Vectors, class D>
HWY_INLINE void flat_tile(D d, const float* weights, size_t inputs, const cf* const* in,
                          cf* const* out, size_t offset)
{
    using V = decltype(Zero(d));
    V sum[Outputs][Vectors];
    for (size_t o = 0; o < Outputs; ++o)
        for (size_t v = 0; v < Vectors; ++v)
            sum[o][v] = Zero(d);
    for (size_t i = 0; i < inputs; ++i) {
        V x[Vectors];
        V turned[Vectors];
        for (size_t v = 0; v < Vectors; ++v) {
            x[v] = LoadU(d, floats(in[i]) + offset + v * Lanes(d));
            turned[v] = Reverse2(d, x[v]);
        }
        for (size_t o = 0; o < Outputs; ++o) {
            const float* weight = weights + 4 * (o * inputs + i);
            for (size_t v = 0; v < Vectors; ++v)
                sum[o][v] = MulAdd(Set(d, weight[0]), x[v], sum[o][v]);
            for (size_t v = 0; v < Vectors; ++v)
                sum[o][v] = MulAdd(set_pair(d, weight + 2), turned[v], sum[o][v]);
        }
    }
    for (size_t o = 0; o < Outputs; ++o)
        for (size_t v = 0; v < Vectors; ++v)
            StoreU(sum[o][v], d, floats(out[o]) + offset + v * Lanes(d));
}

template <size_t Outputs>
HWY_NOINLINE void flat_outputs(const float* weights, size_t inputs, const cf* const* in,
                               cf* const* out, size_t begin, size_t end)
{
    constexpr size_t vectors = HWY_MAX_BYTES > 32 || Outputs == 1 ? 4 : 2;
    const hn::ScalableTag<float> whole;
    if (Outputs == 4 && inputs == 4) { // so small that the pointers are worth their registers
        const cf* const from[] = {in[0], in[1], in[2], in[3]};
        cf* const to[] = {out[0], out[1], out[2], out[3]};
        for (; begin + vectors * Lanes(whole) <= end; begin += vectors * Lanes(whole))
            flat_tile<Outputs, vectors>(whole, weights, 4, from, to, begin);
    }
    for (; begin + vectors * Lanes(whole) <= end; begin += vectors * Lanes(whole))
        flat_tile<Outputs, vectors>(whole, weights, inputs, in, out, begin);
    for_each_vector<2>(end - begin, [=](auto d, size_t i) HWY_ATTR {
        flat_tile<Outputs, 1>(d, weights, inputs, in, out, begin + i);
    });
}

void mix_flat(const float* weights, size_t outputs, size_t inputs, const cf* const* in,
              cf* const* out, size_t count)
{
    constexpr size_t piece = 4096; // floats, so that later outputs find the inputs in a cache
    for (size_t begin = 0; begin < 2 * count; begin += piece) {
        const size_t end = std::min(begin + piece, 2 * count);
        size_t o = 0;
        for (; o + 4 <= outputs; o += 4)
            flat_outputs<4>(weights + 4 * o * inputs, inputs, in, out + o, begin, end);
        for (; o < outputs; ++o)
            flat_outputs<1>(weights + 4 * o * inputs, inputs, in, out + o, begin, end);
    }
}

/// Neighbouring weights on `count` tones, from their values in each row. Rows lie `step` apart.
template <size_t Weights>
HWY_INLINE void mix_of_rows_tile(const row_mixture& mixture, const cf* rows, size_t step,
                                 float* out, size_t count)
{
    constexpr size_t width = 2 * row_mixture::tones;
    const hn::CappedTag<float, width> d;
    const float* shares = mixture.shares.data();
    size_t done = 0;
    for (const row_mixture::group each : mixture.groups) {
        for (size_t k = 0; k < width; k += Lanes(d)) {
            decltype(Zero(d)) sums[Weights];
            for (auto& sum : sums)
                sum = Zero(d);
            for (size_t r = 0; r < each.rows; ++r)
                for (size_t w = 0; w < Weights; ++w)
                    sums[w] = MulAdd(set_pair(d, floats(rows + (each.first_row + r) * step + w)),
                                     LoadU(d, shares + r * width + k), sums[w]);
            const size_t at = done + k;
            for (size_t w = 0; w < Weights; ++w)
                if (at + Lanes(d) <= 2 * count) {
                    StoreU(sums[w], d, out + 2 * count * w + at);
                } else if (at < 2 * count) {
                    HWY_ALIGN float last[width];
                    Store(sums[w], d, last);
                    std::copy_n(last, 2 * count - at, out + 2 * count * w + at);
                }
        }
        shares += each.rows * width;
        done += width;
    }
}

void mix_of_rows(const row_mixture& mixture, const cf* rows, size_t step, size_t weights,
                 float* out, size_t count)
{
    size_t w = 0;
    for (; w + 4 <= weights; w += 4)
        mix_of_rows_tile<4>(mixture, rows + w, step, out + 2 * count * w, count);
    for (; w < weights; ++w)
        mix_of_rows_tile<1>(mixture, rows + w, step, out + 2 * count * w, count);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(mix);
HWY_EXPORT(mix_and_fold);
HWY_EXPORT(mix_flat);
HWY_EXPORT(mix_of_rows);

void tone_matrix::reshape(size_t outputs, size_t inputs, size_t tones)
{
    d_outputs = outputs;
    d_inputs = inputs;
    d_tones = tones;
    d_stride = std::max<size_t>(tones, 2);
    d_weights.resize(outputs * inputs * d_stride);
}

void tone_matrix::reset(size_t outputs, size_t inputs, size_t tones)
{
    reshape(outputs, inputs, tones);
    std::fill(d_weights.begin(), d_weights.end(), pair(0, 0));
}

void tone_matrix::interpolate(const row_mixture& mixture, const cf* rows, size_t width)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(mix_of_rows);
    for (size_t o = 0; o < d_outputs; ++o)
        kernel(mixture, rows + o * width, d_outputs * width, d_inputs,
               reinterpret_cast<float*>(&d_weights[o * d_inputs * d_stride]), d_tones);
}

void tone_matrix::fold(const cf* const* in, const cf* dither, float gain, float period, cf* symbols,
                       size_t count) const
{
    HWY_DYNAMIC_DISPATCH(mix_and_fold)
    (reinterpret_cast<const float*>(d_weights.data()), d_inputs, d_tones, in, dither, gain, period,
     symbols, count);
}

void tone_matrix::apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone) const
{
    const auto* weights = reinterpret_cast<const float*>(d_weights.data());
    if (d_tones == 1)
        HWY_DYNAMIC_DISPATCH(mix_flat)(weights, d_outputs, d_inputs, in, out, count);
    else
        HWY_DYNAMIC_DISPATCH(mix)
    (weights, d_outputs, d_inputs, d_tones, in, out, count, first_tone % d_tones);
}

} // namespace gr::mumimo::kernels
#endif
