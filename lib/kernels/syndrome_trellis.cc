// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/syndrome_trellis.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/syndrome_trellis.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

// A step takes state s and label z to the syndrome bit s0 ^ z0, and to the state
// (s ^ z0 lower_check ^ z1 upper_check) >> 1. A branch's weight is the syndrome's prior times the
// label's likelihood, so four states lead to four others through two stages of butterflies.
HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

namespace {

constexpr size_t all_windows = syndrome_trellis::windows;
constexpr hn::CappedTag<float, all_windows> d;
constexpr size_t side_by_side = MaxLanes(d);
using vector = decltype(Zero(d));

constexpr size_t states = 1U << syndrome_trellis::memory;
constexpr size_t width = states * side_by_side;
constexpr size_t lower = syndrome_trellis::lower_check >> 1U;
constexpr size_t upper = syndrome_trellis::upper_check >> 1U;
constexpr size_t lead = syndrome_trellis::lead;
constexpr size_t chunk = 128;   // rows of forward sums, which stay in the second cache
constexpr float least = 1e-18F; // keeps every product a normal number

/// A butterfly takes the states 2 t and 2 t + 1 of two values of t, which differ by `upper`.
/// Calls visit(base, first t, second t). The base, to be added to all, has only bits that neither
/// polynomial touches, and so the rest of each address is known when compiling.
template <class Visit>
HWY_INLINE void for_each_butterfly(Visit visit)
{
    static_assert(lower == 041 && upper == 012);
    MUMIMO_UNROLLED
    for (size_t first = 0; first < 4; ++first) {
#pragma GCC unroll 1 // or else GCC puts off the sums, and spills their terms
        for (size_t base = 0; base < states / 2; base = (base + 014) & 064)
            visit(base, first, first ^ upper);
    }
}

struct step_weights {
    vector odds; // of a syndrome bit of 1
    vector labels[4];
};

struct observations {
    /// Rows before the first and after the last are those of the neighbouring window. Where there
    /// is none, any will do: the line begins and ends with a run that forgets them.
    HWY_INLINE step_weights at(ptrdiff_t row, vector sum) const
    {
        const auto last = static_cast<ptrdiff_t>(size - all_windows);
        const auto step = static_cast<ptrdiff_t>(all_windows);
        ptrdiff_t first = row * step;
        if (first < 0)
            first += last + step - 1;
        else if (first > last)
            first -= last + step - 1;
        const vector one = Set(d, 1);
        const vector prior = LoadU(d, priors + first);
        const vector scale = Div(Add(one, prior), sum);
        step_weights weights{Div(Sub(one, prior), Add(one, prior)), {}};
        for (size_t label = 0; label < 4; ++label)
            weights.labels[label] = Mul(scale, LoadU(d, likelihoods + label * size + first));
        return weights;
    }

    const float* likelihoods;
    const float* priors;
    size_t size;
};

HWY_INLINE vector blend(vector a, vector weight_a, vector b, vector weight_b)
{
    return MulAdd(a, weight_a, MulAdd(b, weight_b, Set(d, least)));
}

/// Returns the sum of `next`.
HWY_INLINE vector forward_step(const step_weights& w, const float* HWY_RESTRICT now,
                               float* HWY_RESTRICT next)
{
    vector sums[2] = {Zero(d), Zero(d)};
    for_each_butterfly([&](size_t base, size_t first, size_t second) HWY_ATTR {
        const size_t t[2] = {first, second};
        vector middle[2][2]; // [t][z0]
        for (size_t i = 0; i < 2; ++i) {
            const vector even = Load(d, now + 2 * (base + t[i]) * side_by_side);
            const vector odd = Load(d, now + (2 * (base + t[i]) + 1) * side_by_side);
            middle[i][0] = MulAdd(odd, w.odds, even);
            middle[i][1] = MulAdd(even, w.odds, odd);
        }
        for (size_t z = 0; z < 2; ++z) {
            const vector a = blend(middle[0][z], w.labels[z], middle[1][z], w.labels[z + 2]);
            const vector b = blend(middle[1][z], w.labels[z], middle[0][z], w.labels[z + 2]);
            Store(a, d, next + (base + (t[0] ^ z * lower)) * side_by_side);
            Store(b, d, next + (base + (t[1] ^ z * lower)) * side_by_side);
            sums[z] = Add(sums[z], Add(a, b));
        }
    });
    return Add(sums[0], sums[1]);
}

/// Returns the sum of `earlier`. If it `Joins` the forward sums, it writes the step's belief.
template <bool Joins>
HWY_INLINE vector backward_step(const step_weights& w, const float* HWY_RESTRICT later,
                                float* HWY_RESTRICT earlier, const float* HWY_RESTRICT forward,
                                float* HWY_RESTRICT belief)
{
    vector sum = Zero(d);
    vector zeros[2] = {Set(d, 1e-37F), Zero(d)};
    vector ones[2] = {Set(d, 1e-37F), Zero(d)};
    for_each_butterfly([&](size_t base, size_t first, size_t second) HWY_ATTR {
        const size_t t[2] = {first, second};
        vector middle[2][2];
        for (size_t z = 0; z < 2; ++z) {
            const vector a = Load(d, later + (base + (t[0] ^ z * lower)) * side_by_side);
            const vector b = Load(d, later + (base + (t[1] ^ z * lower)) * side_by_side);
            middle[0][z] = blend(a, w.labels[z], b, w.labels[z + 2]);
            middle[1][z] = blend(b, w.labels[z], a, w.labels[z + 2]);
        }
        vector pairs[2];
        for (size_t i = 0; i < 2; ++i) {
            const vector even = MulAdd(middle[i][1], w.odds, middle[i][0]);
            const vector odd = MulAdd(middle[i][0], w.odds, middle[i][1]);
            Store(even, d, earlier + 2 * (base + t[i]) * side_by_side);
            Store(odd, d, earlier + (2 * (base + t[i]) + 1) * side_by_side);
            pairs[i] = Add(even, odd);
            if constexpr (Joins)
                for (size_t s = 0; s < 2; ++s) {
                    const vector before = Load(d, forward + (2 * (base + t[i]) + s) * side_by_side);
                    zeros[i] = MulAdd(before, middle[i][s], zeros[i]);
                    ones[i] = MulAdd(before, middle[i][1 - s], ones[i]);
                }
        }
        sum = Add(sum, Add(pairs[0], pairs[1]));
    });
    if constexpr (Joins) {
        const vector zero = Add(zeros[0], zeros[1]);
        const vector one = Add(ones[0], ones[1]);
        StoreU(Div(Sub(zero, one), Add(zero, one)), d, belief);
    }
    return sum;
}

/// `metrics` has the forward sums of the rows from `first` to `end`, and room for two more rows.
void backward_pass(const observations& seen, ptrdiff_t first, ptrdiff_t end, float* metrics,
                   float* beliefs)
{
    float* later = metrics + (chunk + 1) * width;
    float* earlier = later + width;
    std::fill_n(later, width, 1);
    vector sum = Set(d, states);
    for (ptrdiff_t row = end + lead; row-- > end; std::swap(later, earlier))
        sum = backward_step<false>(seen.at(row, sum), later, earlier, nullptr, nullptr);
    for (ptrdiff_t row = end; row-- > first; std::swap(later, earlier))
        sum = backward_step<true>(seen.at(row, sum), later, earlier,
                                  metrics + (row - first) * width, beliefs + row * all_windows);
}

} // namespace

void observe_syndromes(const float* likelihoods, const float* priors, size_t rows, float* beliefs,
                       volk::vector<float>& memory)
{
    memory.resize((chunk + 3) * width);
    float* metrics = memory.data();
    const auto length = static_cast<ptrdiff_t>(ceil_div(rows, ceil_div(rows, chunk)));
    for (size_t window = 0; window < all_windows; window += side_by_side) {
        const observations seen{likelihoods + window, priors + window, rows * all_windows};
        std::fill_n(metrics, width, 1);
        vector sum = Set(d, states);
        for (ptrdiff_t first = -static_cast<ptrdiff_t>(lead), end = 0; first < end;
             first = end, end = std::min<ptrdiff_t>(end + length, rows)) {
            float* now = metrics;
            for (ptrdiff_t row = first; row < end; ++row, now += width)
                sum = forward_step(seen.at(row, sum), now, now + width);
            if (first >= 0)
                backward_pass(seen, first, end, metrics, beliefs + window);
            std::copy_n(now, width, metrics);
        }
    }
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(observe_syndromes);

void syndrome_trellis::resize(size_t steps)
{
    d_rows = std::max(ceil_div(steps, windows), lead + 1);
}

void syndrome_trellis::observe(const float* likelihoods, const float* priors, float* beliefs)
{
    HWY_DYNAMIC_DISPATCH(observe_syndromes)(likelihoods, priors, d_rows, beliefs, d_metrics);
}

} // namespace gr::mumimo::kernels
#endif
