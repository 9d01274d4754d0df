// SPDX-License-Identifier: GPL-3.0-or-later
// The reference for tests and for the benchmark: the textbook loops.
#include "kernels/trellis.h"

#include <algorithm>
#include <numeric>

namespace gr::mumimo::kernels {

namespace {

void normalise(float* values, size_t count)
{
    const float scale = 1 / std::accumulate(values, values + count, 0.0F);
    for (size_t n = 0; n < count; ++n)
        values[n] = values[n] * scale + 1e-18F;
}

} // namespace

void trellis_search::plain_viterbi(const trellis& code, const float* costs, size_t steps,
                                   uint8_t* path)
{
    std::vector<double> now(code.states, 1e9);
    std::vector<double> next(code.states);
    std::vector<uint8_t> took_second(steps * code.states);
    now[0] = 0;
    for (size_t n = 0; n < steps; ++n) {
        for (size_t s = 0; s < code.states; ++s) {
            const trellis::branch* two = &code.arriving[2 * s];
            const double first = now[two[0].from] + costs[two[0].label * steps + n];
            const double second = now[two[1].from] + costs[two[1].label * steps + n];
            took_second[n * code.states + s] = second < first ? 1 : 0;
            next[s] = std::min(first, second);
        }
        now.swap(next);
    }
    size_t state = std::min_element(now.begin(), now.end()) - now.begin();
    for (size_t n = steps; n-- > 0;) {
        const trellis::branch& took =
            code.arriving[2 * state + took_second[n * code.states + state]];
        path[n] = static_cast<uint8_t>(took.label);
        state = took.from;
    }
}

void trellis_search::plain_bcjr(const trellis& code, const float* weights, size_t steps, float* out)
{
    volk::vector<float>& forward = d_memory.metrics;
    forward.assign((steps + 1) * code.states, 0);
    forward[0] = 1;
    for (size_t n = 0; n < steps; ++n) {
        float* alpha = &forward[n * code.states];
        for (const trellis::branch& each : code.leaving)
            alpha[code.states + each.to] += alpha[each.from] * weights[each.label * steps + n];
        normalise(alpha + code.states, code.states);
    }
    std::vector<float> later(code.states, 1);
    std::vector<float> beta(code.states);
    std::fill_n(out, code.labels * steps, 0);
    for (size_t n = steps; n-- > 0;) {
        std::fill(beta.begin(), beta.end(), 0);
        for (const trellis::branch& each : code.arriving) {
            out[each.label * steps + n] += forward[n * code.states + each.from] * later[each.to];
            beta[each.from] += later[each.to] * weights[each.label * steps + n];
        }
        normalise(beta.data(), code.states);
        later.swap(beta);
    }
}

} // namespace gr::mumimo::kernels
