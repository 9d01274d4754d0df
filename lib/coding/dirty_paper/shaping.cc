// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/shaping.h"

#include "coding/dirty_paper/convolutional.h"
#include "kernels/pam.h"
#include "kernels/require.h"

#include <algorithm>
#include <numeric>

namespace gr::mumimo::coding {

namespace {

const kernels::trellis& shaping_trellis(bool cosets)
{
    static const convolutional_code code(
        {kernels::syndrome_trellis::lower_check, kernels::syndrome_trellis::upper_check});
    static const kernels::trellis points = code.trellis();
    static const kernels::trellis all = code.trellis(true);
    return cosets ? all : points;
}

constexpr size_t gap = kernels::syndrome_trellis::memory;
constexpr float gap_sharpness = 100; // a sample of 0 is then sure of label 0

} // namespace

void trellis_quantiser::subtract_from_nearest(float* values, size_t count)
{
    d_costs.resize(4 * count);
    d_path.resize(count);
    kernels::folded_squares(values, count, 4, d_costs.data());
    d_search.viterbi(shaping_trellis(false), d_costs.data(), count, d_path.data());
    const uint8_t* path = d_path.data();
    for (size_t n = 0; n < count; ++n)
        values[n] = static_cast<float>(path[n]) - values[n];
    kernels::folded_offsets(values, count, 0, period, values);
}

void syndrome_code::configure(const std::vector<size_t>& pieces, size_t message_bits)
{
    if (pieces == d_pieces && message_bits == d_message_bits)
        return;
    d_pieces.clear(); // so that a refusal is not taken for a match next time
    const size_t samples = std::accumulate(pieces.begin(), pieces.end(), size_t{0});
    const size_t steps = samples + gap * (pieces.size() + 1);
    d_trellis.resize(steps);
    d_size = d_plain ? steps : d_trellis.size();
    d_places.clear();
    std::vector<uint32_t> carriers;
    carriers.reserve(samples);
    uint32_t step = 0;
    for (const size_t count : pieces) {
        require(count > idle_samples, "a piece of a dirty-paper codeword is too short");
        step += gap;
        for (size_t n = 0; n < count; ++n, ++step)
            d_places.push_back(d_plain ? step : d_trellis.place(step));
        carriers.insert(carriers.end(),
                        d_places.end() - static_cast<ptrdiff_t>(count - idle_samples),
                        d_places.end());
    }
    d_outer.configure(carriers, d_size, message_bits, d_parts);
    d_pieces = pieces;
    d_message_bits = message_bits;
}

void syndrome_code::encode(const uint8_t* message, float* samples)
{
    d_bits.assign(d_size + 1, 0);
    d_outer.encode(message, d_bits.data());
    const uint32_t* places = d_places.data();
    // Adding 2 flips a label's upper bit, whose polynomial is D^2 + D^4. This divides by that.
    for (const size_t count : d_pieces) {
        unsigned shifts = 0;
        for (size_t n = 0; n + idle_samples < count; ++n) {
            shifts = shifts << 1U | ((d_bits[places[n + idle_samples]] ^ shifts >> 1U) & 1U);
            samples[n] += static_cast<float>(2 * (shifts & 1U));
        }
        samples += count;
        places += count;
    }
}

/// What syndrome_trellis does, by the textbook loops.
void syndrome_code::observe_plainly()
{
    const size_t count = d_size;
    const float* likelihoods = d_likelihoods.data();
    d_weights.resize(8 * count);
    d_through.resize(8 * count);
    for (size_t label = 0; label < 8; ++label) {
        const float sign = label < 4 ? 0.5F : -0.5F;
        for (size_t n = 0; n < count; ++n)
            d_weights[label * count + n] =
                likelihoods[label % 4 * count + n] * (0.5F + sign * d_priors[n]);
    }
    d_search.bcjr(shaping_trellis(true), d_weights.data(), count, d_through.data());
    for (size_t n = 0; n < count; ++n) {
        float zero = 1e-37F;
        float one = zero;
        for (size_t point = 0; point < 4; ++point) {
            zero += likelihoods[point * count + n] * d_through[point * count + n];
            one += likelihoods[point * count + n] * d_through[(4 + point) * count + n];
        }
        d_beliefs[n] = (zero - one) / (zero + one);
    }
}

bool syndrome_code::decode(const float* samples, const float* sharpness, int iterations,
                           uint8_t* message)
{
    d_samples.assign(d_size, 0);
    d_sharpness.assign(d_size, gap_sharpness);
    for (size_t n = 0; n < d_places.size(); ++n) {
        d_samples[d_places[n]] = samples[n];
        d_sharpness[d_places[n]] = sharpness[n];
    }
    d_likelihoods.resize(4 * d_size);
    kernels::folded_likelihoods(d_samples.data(), d_sharpness.data(), d_size, d_likelihoods.data());
    d_beliefs.assign(d_size + 1, 1);
    d_priors.assign(d_size + 1, 0);
    for (size_t p = 0, first = 0; p < d_pieces.size(); first += d_pieces[p++])
        for (size_t n = 0; n < idle_samples; ++n)
            d_priors[d_places[first + n]] = outer_code::surest;
    d_outer.start();
    // An irregular code nears its end slowly, and two errors in a check may outlast all others.
    const int enough = d_parts.empty() ? 1 : 2;
    int held = 0;
    for (int iteration = 0; iteration < iterations && held < enough; ++iteration) {
        if (d_plain)
            observe_plainly();
        else
            d_trellis.observe(d_likelihoods.data(), d_priors.data(), d_beliefs.data());
        held = d_outer.update(d_beliefs.data(), d_priors.data()) ? held + 1 : 0;
    }
    d_outer.read(message);
    return held != 0;
}

} // namespace gr::mumimo::coding
