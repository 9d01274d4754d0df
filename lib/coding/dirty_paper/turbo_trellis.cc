// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/turbo_trellis.h"

#include "coding/dirty_paper/shuffle.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::mumimo::coding {

namespace {

constexpr int turbo_iterations = 200;
constexpr size_t most_inputs = 4;

} // namespace

turbo_trellis::branch::branch(const convolutional_code& code, size_t steps)
    : code(code), trellis(code.trellis()), order(steps), heard(code.labels() * steps)
{
    std::iota(order.begin(), order.end(), 0);
}

turbo_trellis::turbo_trellis(const convolutional_code& first, const convolutional_code& second,
                             size_t steps, double share, bool plain)
    : d_search(plain), d_steps(steps),
      d_second(steps), d_branches{branch(first, steps), branch(second, steps)},
      d_weights(first.labels() * steps), d_through(d_weights.size())
{
    const auto due = [share](size_t count) {
        return static_cast<size_t>(share * static_cast<double>(count));
    };
    for (size_t n = 0; n < steps; ++n)
        d_second[n] = static_cast<uint8_t>(due(n + 1) - due(n));
    interleave();
}

/// An S-random interleaver (Dolinar and Divsalar, 1995). It keeps each step among those of its own
/// branch, so that the second's parities are evenly spread too.
void turbo_trellis::interleave()
{
    std::mt19937 random(5); // part of the format
    std::array<std::vector<uint32_t>, 2> left;
    for (uint32_t n = 0; n < d_steps; ++n)
        left[d_second[n]].push_back(n);
    const auto spread = std::min(static_cast<int64_t>(std::sqrt(d_steps / 4)), int64_t{64});
    std::vector<uint32_t>& order = d_branches[1].order;
    for (size_t n = 0; n < d_steps; ++n) {
        std::vector<uint32_t>& pool = left[d_second[n]];
        const uint32_t* recent = order.data() + n - std::min<size_t>(n, spread);
        for (int tries = 0;; ++tries) {
            std::swap(pool.back(), pool[draw_below(random, pool.size())]);
            const int64_t least = spread - tries / 8; // the last few have little choice
            if (std::none_of(recent, std::as_const(order).data() + n,
                             [&](int64_t other) { return std::abs(other - pool.back()) < least; }))
                break;
        }
        order[n] = pool.back();
        pool.pop_back();
    }
}

uint8_t turbo_trellis::branch::encode(unsigned& state, unsigned label) const
{
    return static_cast<uint8_t>((label & ~(code.labels() - 1)) |
                                code.encode(state, code.input_of(label)));
}

void turbo_trellis::encode_first(uint8_t* labels) const
{
    unsigned state = 0;
    for (size_t n = 0; n < d_steps; ++n)
        labels[n] = d_branches[0].encode(state, labels[n]);
}

void turbo_trellis::encode(uint8_t* labels) const
{
    encode_first(labels);
    unsigned state = 0;
    for (const uint32_t n : d_branches[1].order) {
        const uint8_t label = d_branches[1].encode(state, labels[n]);
        if (second(n))
            labels[n] = label;
    }
}

/// Runs one branch, and decides the inputs and the parities that it sent. Returns how many inputs
/// are in doubt.
size_t turbo_trellis::run(size_t index, uint8_t* labels)
{
    const branch& own = d_branches[index];
    const unsigned inputs = code().inputs();
    const unsigned count = code().labels();
    for (unsigned label = 0; label < count; ++label) {
        const float* beliefs = &d_beliefs[code().input_of(label) * d_steps];
        for (size_t n = 0, at = label * d_steps; n < d_steps; ++n, ++at)
            d_weights[at] = own.heard[at] * beliefs[own.order[n]];
    }
    d_search.bcjr(own.trellis, d_weights.data(), d_steps, d_through.data());
    size_t doubts = 0;
    for (size_t n = 0; n < d_steps; ++n) {
        std::array<float, most_inputs> news{};
        float likeliest = 0;
        unsigned chosen = 0;
        for (unsigned label = 0; label < count; ++label) {
            const size_t at = label * d_steps + n;
            news[label / 2 & (inputs - 1)] += own.heard[at] * d_through[at];
            const float whole = d_weights[at] * d_through[at];
            chosen = whole > likeliest ? label : chosen;
            likeliest = std::max(likeliest, whole);
        }
        const float most = std::max(*std::max_element(news.begin(), news.end()), 1e-37F);
        float best = 0;
        float all = 0;
        for (size_t input = 0; input < inputs; ++input) {
            float& belief = d_beliefs[input * d_steps + own.order[n]];
            best = std::max(best, news[input] * belief);
            all += news[input] * belief;
            belief = std::max(news[input] / most, 1e-6F);
        }
        doubts += best < 0.999F * all ? 1 : 0;
        const unsigned decided = d_second[n] == index ? count - 1 : 2 * (inputs - 1);
        uint8_t& label = labels[own.order[n]];
        label = static_cast<uint8_t>((chosen & decided) | (label & ~decided));
    }
    return doubts;
}

void turbo_trellis::decode(const float* likelihoods, uint8_t* labels)
{
    for (size_t index = 0; index < 2; ++index) {
        branch& each = d_branches[index];
        for (size_t label = 0; label < code().labels(); ++label)
            for (size_t n = 0; n < d_steps; ++n)
                each.heard[label * d_steps + n] =
                    d_second[n] == index ? likelihoods[label * d_steps + each.order[n]] : 1;
    }
    d_beliefs.assign(code().inputs() * d_steps, 1);
    std::fill_n(labels, d_steps, 0);
    for (int iteration = 0; iteration < turbo_iterations; ++iteration) {
        const size_t doubts = run(0, labels);
        if (run(1, labels) + doubts == 0)
            break;
    }
}

} // namespace gr::mumimo::coding
