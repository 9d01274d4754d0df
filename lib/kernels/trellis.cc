// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/trellis.h"

#include "kernels/require.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/trellis.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mumimo::kernels::HWY_NAMESPACE {

constexpr hn::ScalableTag<float> lane_tag;
constexpr size_t lanes = MaxLanes(lane_tag);
using lane_vector = decltype(Zero(lane_tag));

/// Equal windows that cover `steps`, `lanes` of them to a group.
struct windows {
    windows(size_t steps, size_t longest)
        : groups(ceil_div(steps, lanes * longest)),
          length(std::max<size_t>(ceil_div(steps, lanes * groups), 32))
    {
    }
    size_t start(size_t group, size_t lane) const { return (group * lanes + lane) * length; }

    size_t groups;
    size_t length;
};

/// What stands in for the steps before the first, where only label 0 may be, and after the last.
struct padding {
    float allowed;
    float barred;
};

/// Turns [label][step] into [row][label][lane]. Row 0 lies `lead` steps before each window.
void to_lanes(const float* planes, size_t labels, size_t steps, const windows& cut, size_t group,
              size_t lead, size_t rows, padding pad, float* out)
{
    const size_t stride = labels * lanes;
    for (size_t label = 0; label < labels; ++label)
        for (size_t lane = 0; lane < lanes; ++lane) {
            const size_t start = cut.start(group, lane);
            const size_t first = lead - std::min(lead, start);
            const size_t end =
                std::clamp(steps + lead - std::min(steps + lead, start), first, rows);
            float* column = out + label * lanes + lane;
            for (size_t row = 0; row < first; ++row)
                column[row * stride] = label == 0 ? pad.allowed : pad.barred;
            for (size_t row = first; row < end; ++row)
                column[row * stride] = planes[label * steps + start + row - lead];
            for (size_t row = end; row < rows; ++row)
                column[row * stride] = pad.allowed;
        }
}

/// Add, compare, select. Each state leaves one bit in `decisions`, the first state highest.
void select_step(const trellis& code, const float* costs, const float* now, float* next,
                 uint32_t* decisions)
{
    const hn::RebindToUnsigned<decltype(lane_tag)> du;
    const size_t states = code.states;
    const trellis::branch* two = code.arriving.data();
    const auto select = [&](size_t state, auto word) HWY_ATTR {
        const auto first = Add(Load(lane_tag, now + two[2 * state].from * lanes),
                               Load(lane_tag, costs + two[2 * state].label * lanes));
        const auto second = Add(Load(lane_tag, now + two[2 * state + 1].from * lanes),
                                Load(lane_tag, costs + two[2 * state + 1].label * lanes));
        Store(Min(first, second), lane_tag, next + state * lanes);
        return Or(Add(word, word), hn::ShiftRight<31>(BitCast(du, Sub(second, first))));
    };
    // Two chains of 16, since each bit must wait for the one before it.
    for (size_t base = 0; base < states; base += 32, decisions += lanes) {
        const size_t half = std::min<size_t>(states, 32) / 2;
        auto high = Zero(du);
        auto low = high;
        for (size_t s = base; s < base + half; ++s) {
            high = select(s, high);
            low = select(s + half, low);
        }
        Store(Or(ShiftLeftSame(high, static_cast<int>(half)), low), du, decisions);
    }
}

/// The windows only decide. One walk back through them all makes the path, so it is always valid.
void viterbi(const trellis& code, const float* costs, size_t steps, uint8_t* path,
             trellis_search::memory& memory)
{
    constexpr size_t tail = 16; // free steps, after which every survivor comes from the best state
    const size_t lead = code.states > 64 ? 160 : 96;
    const windows cut(steps + tail, 1024);
    const size_t rows = lead + cut.length;
    const size_t words = ceil_div<size_t>(code.states, 32);
    memory.inputs.resize(rows * code.labels * lanes);
    memory.decisions.resize(cut.groups * cut.length * words * lanes);
    for (size_t group = 0; group < cut.groups; ++group) {
        to_lanes(costs, code.labels, steps, cut, group, lead, rows, {0, 1e4}, memory.inputs.data());
        memory.metrics.assign(2 * code.states * lanes, 0);
        float* now = memory.metrics.data();
        float* next = now + code.states * lanes;
        for (size_t row = 0; row < rows; ++row, std::swap(now, next)) {
            const size_t kept = group * cut.length + row - std::min(row, lead);
            select_step(code, &memory.inputs[row * code.labels * lanes], now, next,
                        &memory.decisions[kept * words * lanes]);
        }
    }
    const size_t top_bit = std::min<size_t>(code.states, 32) - 1;
    const trellis::branch* arriving = code.arriving.data();
    size_t state = 0;
    for (size_t window = ceil_div(steps + tail, cut.length); window-- > 0;) {
        const uint32_t* column =
            &memory.decisions[window / lanes * cut.length * words * lanes + window % lanes];
        const size_t start = window * cut.length;
        for (size_t row = std::min(cut.length, steps + tail - start); row-- > 0;) {
            // Up to 64 states, the loads need not wait for the state.
            const uint32_t* both = column + row * words * lanes;
            const uint32_t first = both[0];
            const uint32_t last = both[(words - 1) * lanes];
            const uint32_t word = words > 2 ? both[state / 32 * lanes] : state < 32 ? first : last;
            const trellis::branch& took =
                arriving[2 * state + (word >> (top_bit - state % 32) & 1U)];
            if (start + row < steps)
                path[start + row] = static_cast<uint8_t>(took.label);
            state = took.from;
        }
    }
}

/// One step forward or back. Takes the sum of `now`, which it divides by, and gives that of `next`.
template <size_t Degree, bool Forward>
lane_vector sum_step(const trellis& code, const float* weights, const float* now, lane_vector sum,
                     float* next)
{
    const auto scale = Div(Set(lane_tag, 1), sum);
    const auto floor = Set(lane_tag, 1e-18F); // keeps every product a normal number
    const trellis::branch* each = (Forward ? code.arriving : code.leaving).data();
    sum = Zero(lane_tag);
    for (size_t s = 0; s < code.states; ++s) {
        auto total = Zero(lane_tag);
        for (size_t b = 0; b < Degree; ++b, ++each)
            total = MulAdd(Load(lane_tag, now + (Forward ? each->from : each->to) * lanes),
                           Load(lane_tag, weights + each->label * lanes), total);
        total = MulAdd(total, scale, floor);
        Store(total, lane_tag, next + s * lanes);
        sum = Add(sum, total);
    }
    return sum;
}

void join_step(const trellis& code, const float* alpha, const float* beta, float* out)
{
    const size_t count = code.labelled.size() / code.labels;
    const trellis::branch* each = code.labelled.data();
    for (size_t label = 0; label < code.labels; ++label) {
        auto even = Zero(lane_tag);
        auto odd = even;
        for (size_t b = 0; b < count; b += 2, each += 2) {
            even = MulAdd(Load(lane_tag, alpha + each[0].from * lanes),
                          Load(lane_tag, beta + each[0].to * lanes), even);
            odd = MulAdd(Load(lane_tag, alpha + each[1].from * lanes),
                         Load(lane_tag, beta + each[1].to * lanes), odd);
        }
        Store(Add(even, odd), lane_tag, out + label * lanes);
    }
}

template <size_t Degree>
void bcjr_of(const trellis& code, const float* weights, size_t steps, float* out,
             trellis_search::memory& memory)
{
    // Turbo codes, whose trellises are small, work where the past is slow to be forgotten.
    const size_t lead = code.states > 16 ? 40 : 96;
    const windows cut(steps, 10240 / code.states); // the forward sums stay in the second cache
    const size_t rows = cut.length + 2 * lead;
    const size_t width = code.states * lanes;
    const size_t stride = code.labels * lanes;
    memory.inputs.resize(rows * stride);
    memory.outputs.resize(cut.length * stride);
    memory.metrics.resize((lead + cut.length + 2) * width);
    for (size_t group = 0; group < cut.groups; ++group) {
        to_lanes(weights, code.labels, steps, cut, group, lead, rows, {1, 1e-12F},
                 memory.inputs.data());
        const float* inputs = memory.inputs.data();
        float* alpha = memory.metrics.data();
        std::fill_n(alpha, width, 1);
        auto sum = Set(lane_tag, 1);
        for (size_t row = 0; row + 1 < lead + cut.length; ++row)
            sum = sum_step<Degree, true>(code, inputs + row * stride, alpha + row * width, sum,
                                         alpha + (row + 1) * width);
        float* beta = alpha + (lead + cut.length) * width;
        float* earlier = beta + width;
        std::fill_n(beta, width, 1);
        sum = Set(lane_tag, 1);
        for (size_t row = rows; row-- > lead; std::swap(beta, earlier)) {
            if (row < lead + cut.length)
                join_step(code, alpha + row * width, beta, &memory.outputs[(row - lead) * stride]);
            sum = sum_step<Degree, false>(code, inputs + row * stride, beta, sum, earlier);
        }
        for (size_t label = 0; label < code.labels; ++label)
            for (size_t lane = 0; lane < lanes; ++lane) {
                const size_t start = std::min(cut.start(group, lane), steps);
                const float* column = &memory.outputs[label * lanes + lane];
                for (size_t row = 0, end = std::min(cut.length, steps - start); row < end; ++row)
                    out[label * steps + start + row] = column[row * stride];
            }
    }
}

void bcjr(const trellis& code, const float* weights, size_t steps, float* out,
          trellis_search::memory& memory)
{
    (code.degree == 2 ? bcjr_of<2> : bcjr_of<4>)(code, weights, steps, out, memory);
}

} // namespace gr::mumimo::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mumimo::kernels {

HWY_EXPORT(viterbi);
HWY_EXPORT(bcjr);

trellis::trellis(size_t labels, const std::vector<branch>& branches) : labels(labels)
{
    const auto ordered = [&](uint16_t branch::*key) {
        std::vector<branch> list = branches;
        std::stable_sort(list.begin(), list.end(),
                         [key](const branch& a, const branch& b) { return a.*key < b.*key; });
        return list;
    };
    arriving = ordered(&branch::to);
    leaving = ordered(&branch::from);
    labelled = ordered(&branch::label);
    states = leaving.back().from + size_t{1};
    degree = branches.size() / states;
    bool regular = degree == 2 || degree == 4;
    for (size_t b = 0; b < branches.size(); ++b)
        regular = regular && arriving[b].to == b / degree && leaving[b].from == b / degree;
    require(regular, "every state of a trellis must have 2 branches, or every state 4");
}

void trellis_search::viterbi(const trellis& code, const float* costs, size_t steps, uint8_t* path)
{
    if (d_plain)
        plain_viterbi(code, costs, steps, path);
    else
        HWY_DYNAMIC_DISPATCH(viterbi)(code, costs, steps, path, d_memory);
}

void trellis_search::bcjr(const trellis& code, const float* weights, size_t steps, float* out)
{
    if (d_plain)
        plain_bcjr(code, weights, steps, out);
    else
        HWY_DYNAMIC_DISPATCH(bcjr)(code, weights, steps, out, d_memory);
}

} // namespace gr::mumimo::kernels
#endif
