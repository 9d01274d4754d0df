// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/shaping.h"

#include "coding/dirty_paper/convolutional.h"
#include "coding/dirty_paper/shuffle.h"
#include "kernels/pam.h"
#include "kernels/require.h"

#include <numeric>

namespace gr::mumimo::coding {

namespace {

const kernels::trellis& shaping_trellis(bool cosets)
{
    static const convolutional_code code({0103, 024});
    static const kernels::trellis points = code.trellis();
    static const kernels::trellis all = code.trellis(true);
    return cosets ? all : points;
}

constexpr float surest = 1 - 2e-6F;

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
    size_t bits = 0;
    for (const size_t count : pieces) {
        require(count > idle_samples, "a piece of a dirty-paper codeword is too short");
        bits += count - idle_samples;
    }
    require(message_bits < bits, "a dirty-paper codeword has too many bits");
    d_pieces = pieces;
    if (bits == d_check_of.size() && bits - message_bits == d_checks)
        return;
    // Each stretch of as many bits as there are checks meets every check once.
    d_checks = bits - message_bits;
    d_check_of.resize(ceil_div(bits, d_checks) * d_checks);
    std::mt19937 random(4); // part of the format
    for (size_t first = 0; first < bits; first += d_checks) {
        std::iota(&d_check_of[first], &d_check_of[first] + d_checks, 0);
        if (first != 0)
            shuffle(&d_check_of[first], d_checks, random);
    }
    d_check_of.resize(bits);
    d_bits.resize(bits);
}

void syndrome_code::encode(const uint8_t* message, float* samples)
{
    uint8_t* bits = d_bits.data();
    const uint32_t* check_of = d_check_of.data();
    std::fill_n(bits, d_checks, 0);
    std::copy_n(message, d_bits.size() - d_checks, bits + d_checks);
    for (size_t b = d_checks, end = d_bits.size(); b < end; ++b)
        bits[check_of[b]] ^= bits[b];
    // Adding 2 flips a label's upper bit, whose polynomial is D^2 + D^4. This divides by that.
    for (const size_t count : d_pieces) {
        unsigned shifts = 0;
        for (size_t n = 0; n + idle_samples < count; ++n) {
            shifts = shifts << 1U | ((*bits++ ^ shifts >> 1U) & 1U);
            samples[n] += static_cast<float>(2 * (shifts & 1U));
        }
        samples += count;
    }
}

/// One pass of BCJR over a piece.
void syndrome_code::observe(size_t first, size_t count, size_t first_bit)
{
    const float* likelihoods = &d_likelihoods[4 * first];
    const float* prior = &d_from_checks[first_bit];
    d_weights.resize(8 * count);
    d_through.resize(8 * count);
    for (size_t label = 0; label < 8; ++label) {
        const float* own = likelihoods + label % 4 * count;
        const float sign = label < 4 ? 0.5F : -0.5F;
        float* weights = &d_weights[label * count];
        for (size_t n = 0; n < idle_samples; ++n)
            weights[n] = own[n] * (0.5F + sign * surest);
        for (size_t n = idle_samples; n < count; ++n)
            weights[n] = own[n] * (0.5F + sign * prior[n - idle_samples]);
    }
    d_search.bcjr(shaping_trellis(true), d_weights.data(), count, d_through.data());
    const float* through = d_through.data();
    float* belief = &d_from_trellis[first_bit];
    for (size_t n = idle_samples; n < count; ++n) {
        float zero = 1e-37F;
        float one = zero;
        for (size_t point = 0; point < 4; ++point) {
            zero += likelihoods[point * count + n] * through[point * count + n];
            one += likelihoods[point * count + n] * through[(4 + point) * count + n];
        }
        belief[n - idle_samples] = (zero - one) / (zero + one);
    }
}

bool syndrome_code::update_checks()
{
    d_products.assign(d_checks, surest);
    d_parities.assign(d_checks, 0);
    for (size_t b = 0; b < d_bits.size(); ++b) {
        float& belief = d_from_trellis[b]; // kept from zero, so that it can be divided out again
        belief = std::copysign(std::clamp(std::abs(belief), 1e-3F, surest), belief);
        d_products[d_check_of[b]] *= belief;
        // The trellis must be the one to decide: a lone check would always satisfy itself.
        d_bits[b] = d_from_checks[b] + belief < 0 ? 1 : 0;
        d_parities[d_check_of[b]] ^= d_bits[b];
    }
    for (size_t b = 0; b < d_bits.size(); ++b) {
        const float others = d_products[d_check_of[b]] / d_from_trellis[b];
        // After one wild sample, a long check would ask all its bits to turn, and together be
        // obeyed.
        const bool settled = d_bits.size() > 64 * d_checks && std::abs(d_from_trellis[b]) > 0.999F;
        d_from_checks[b] =
            settled && others * d_from_trellis[b] < 0 ? 0 : std::clamp(others, -surest, surest);
    }
    return std::find(d_parities.begin(), d_parities.end(), 1) == d_parities.end();
}

bool syndrome_code::decode(const float* samples, const float* sharpness, int iterations,
                           uint8_t* message)
{
    d_likelihoods.resize(4 * (d_bits.size() + idle_samples * d_pieces.size()));
    d_from_trellis.resize(d_bits.size());
    d_from_checks.assign(d_bits.size(), 0);
    bool holds = false;
    for (int iteration = 0; iteration < iterations && !holds; ++iteration) {
        for (size_t p = 0, first = 0; p < d_pieces.size(); first += d_pieces[p++]) {
            if (iteration == 0)
                kernels::folded_likelihoods(samples + first, sharpness + first, d_pieces[p],
                                            &d_likelihoods[4 * first]);
            observe(first, d_pieces[p], first - p * idle_samples);
        }
        holds = update_checks();
    }
    std::copy_n(&d_bits[d_checks], d_bits.size() - d_checks, message);
    return holds;
}

} // namespace gr::mumimo::coding
