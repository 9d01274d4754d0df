// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "coding/dirty_paper/convolutional.h"
#include "kernels/pam.h"
#include "kernels/qam.h"
#include "kernels/syndrome_trellis.h"

#include <numeric>

namespace gr::mumimo::kernels {
namespace {

ON_EACH_INSTRUCTION_SET(trellises);

std::vector<float> uniform(draws& random, size_t count, float least, float most)
{
    std::vector<float> values(count);
    for (float& value : values)
        value = least + (most - least) * static_cast<float>(random.below(1 << 20)) * 0x1p-20F;
    return values;
}

/// Calls visit(labels) for each of a code's words of this length.
template <class Visit>
void for_each_word(const coding::convolutional_code& code, size_t steps, Visit visit)
{
    std::vector<unsigned> labels(steps);
    for (unsigned inputs = 0; inputs < 1U << steps; ++inputs) {
        unsigned state = 0;
        for (size_t n = 0; n < steps; ++n)
            labels[n] = code.encode(state, inputs >> n & 1U);
        visit(labels);
    }
}

TEST_P(trellises, both_searches_match_a_listing_of_all_words)
{
    const coding::convolutional_code code({023, 010});
    const size_t steps = 11;
    const std::vector<float> values = uniform(random, 4 * steps, 0.05, 1);
    std::vector<double> through(4 * steps);
    std::vector<unsigned> cheapest;
    double least = 1e9;
    for_each_word(code, steps, [&](const std::vector<unsigned>& labels) {
        double sum = 0;
        double product = 1;
        for (size_t n = 0; n < steps; ++n) {
            sum += values[labels[n] * steps + n];
            product *= values[labels[n] * steps + n];
        }
        for (size_t n = 0; n < steps; ++n)
            through[labels[n] * steps + n] += product / values[labels[n] * steps + n];
        cheapest = sum < least ? labels : cheapest;
        least = std::min(least, sum);
    });
    for (const bool plain : {false, true}) {
        trellis_search search(plain);
        std::vector<uint8_t> path(steps);
        search.viterbi(code.trellis(), values.data(), steps, path.data());
        EXPECT_EQ(std::vector<unsigned>(path.begin(), path.end()), cheapest);
        std::vector<float> found(4 * steps);
        search.bcjr(code.trellis(), values.data(), steps, found.data());
        for (size_t at = 0; at < found.size(); ++at)
            EXPECT_NEAR(found[at] / found[at % steps], through[at] / through[at % steps], 1e-4);
    }
}

TEST_P(trellises, windows_give_a_valid_path_that_costs_what_the_plain_one_does)
{
    const coding::convolutional_code code({0103, 024});
    for (const size_t steps : {1, 33, 1001, 17001}) {
        std::vector<float> costs(4 * steps);
        folded_squares(uniform(random, steps, -9, 9).data(), steps, 4, costs.data());
        std::array<double, 2> totals{};
        for (const bool plain : {false, true}) {
            std::vector<uint8_t> path(steps);
            trellis_search(plain).viterbi(code.trellis(), costs.data(), steps, path.data());
            unsigned state = 0;
            for (size_t n = 0; n < steps; ++n) {
                ASSERT_EQ(code.check(state, path[n]), 0U);
                totals[plain ? 1 : 0] += costs[path[n] * steps + n];
            }
        }
        EXPECT_NEAR(totals[0] / totals[1], 1, 0.004) << steps;
    }
}

TEST_P(trellises, windowed_bcjr_matches_the_plain_one)
{
    const trellis all = coding::convolutional_code({0103, 024}).trellis(true);
    const size_t steps = 2777;
    const std::vector<float> weights = uniform(random, 8 * steps, 0.01, 1);
    std::vector<float> ours(8 * steps);
    std::vector<float> plain(8 * steps);
    trellis_search().bcjr(all, weights.data(), steps, ours.data());
    trellis_search(true).bcjr(all, weights.data(), steps, plain.data());
    for (size_t at = 0; at < ours.size(); ++at)
        ASSERT_NEAR(ours[at] / ours[at % steps], plain[at] / plain[at % steps], 2e-3) << at;
}

/// P(0) - P(1) of each step's syndrome bit, from the plain BCJR over all 256 branches.
std::vector<float> plain_beliefs(const std::vector<float>& likelihoods, const float* priors)
{
    const size_t steps = likelihoods.size() / 4;
    std::vector<float> weights(8 * steps);
    for (size_t at = 0; at < weights.size(); ++at)
        weights[at] = likelihoods[at % (4 * steps)] *
                      (1 + (at < 4 * steps ? 1 : -1) * priors[at % steps]) / 2;
    std::vector<float> through(8 * steps);
    trellis_search(true).bcjr(coding::convolutional_code({0103, 024}).trellis(true), weights.data(),
                              steps, through.data());
    std::vector<float> beliefs(steps);
    for (size_t n = 0; n < steps; ++n) {
        std::array<double, 2> sums{};
        for (size_t label = 0; label < 8; ++label)
            sums[label / 4] +=
                double{likelihoods[label % 4 * steps + n]} * through[label * steps + n];
        beliefs[n] = static_cast<float>((sums[0] - sums[1]) / (sums[0] + sums[1]));
    }
    return beliefs;
}

TEST_P(trellises, the_syndrome_trellis_matches_the_plain_bcjr_of_each_sequence)
{
    constexpr size_t gap = syndrome_trellis::memory;
    for (const auto& pieces : {std::vector<size_t>{3}, {300, 7, 337}, {2777}}) {
        syndrome_trellis fast;
        fast.resize(std::accumulate(pieces.begin(), pieces.end(), gap * (pieces.size() + 1)));
        const size_t size = fast.size();
        std::vector<float> likelihoods(4 * size, 1e-6F);
        std::fill_n(likelihoods.begin(), size, 1);
        std::vector<float> priors(size);
        std::vector<std::pair<size_t, float>> expected;
        for (size_t p = 0, first = gap; p < pieces.size(); first += pieces[p++] + gap) {
            const size_t steps = pieces[p];
            const std::vector<float> prior = uniform(random, steps, -0.9, 0.9);
            std::vector<float> own(4 * steps);
            folded_likelihoods(uniform(random, steps, 0, 4).data(),
                               uniform(random, steps, 1, 8).data(), steps, own.data());
            const std::vector<float> plain = plain_beliefs(own, prior.data());
            for (size_t n = 0; n < steps; ++n) {
                const size_t place = fast.place(first + n);
                priors[place] = prior[n];
                for (size_t label = 0; label < 4; ++label)
                    likelihoods[label * size + place] = own[label * steps + n];
                expected.emplace_back(place, plain[n]);
            }
        }
        std::vector<float> beliefs(size);
        fast.observe(likelihoods.data(), priors.data(), beliefs.data());
        for (const auto& [place, belief] : expected)
            ASSERT_NEAR(beliefs[place], belief, 2e-3) << place << " of " << size;
    }
}

double exact_soft_value(double x, double sharpness, int bits, int bit, bool repeats)
{
    std::array<double, 2> sums{};
    for (int point = repeats ? -64 : 0; point < (repeats ? 64 : 1 << bits); ++point) {
        const int index = point & ((1 << bits) - 1);
        sums[(index ^ index >> 1) >> (bits - 1 - bit) & 1] +=
            std::exp(-sharpness * (x - point) * (x - point));
    }
    return std::clamp<double>(llr_scale * std::log(sums[0] / sums[1]), -llr_limit, llr_limit);
}

TEST_P(trellises, pam_soft_values_match_a_sum_over_all_points)
{
    const size_t count = 203;
    for (const bool repeats : {false, true})
        for (int bits = 1; bits <= 5; ++bits) {
            const auto x = uniform(random, count, -2, static_cast<float>(1 << bits) + 1);
            const auto sharpness = uniform(random, count, 2.3, 8);
            std::vector<int8_t> soft(bits * count);
            std::vector<int8_t*> planes(bits);
            for (int b = 0; b < bits; ++b)
                planes[b] = &soft[b * count];
            demap_pam(x.data(), sharpness.data(), count, bits, repeats, planes.data());
            for (int b = 0; b < bits; ++b)
                for (size_t n = 0; n < count; ++n)
                    ASSERT_NEAR(planes[b][n],
                                exact_soft_value(x[n], sharpness[n], bits, b, repeats), 0.7)
                        << bits << " bits at " << x[n];
        }
}

} // namespace
} // namespace gr::mumimo::kernels
