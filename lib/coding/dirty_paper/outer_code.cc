// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/outer_code.h"

#include "coding/dirty_paper/shuffle.h"
#include "kernels/require.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace gr::mumimo::coding {

namespace {

constexpr uint32_t absent = UINT32_MAX; // the last member of a check that is one short

/// Turns a belief into the odds of a 1, and those back again.
float odds(float value)
{
    return (1 - value) / (1 + value);
}

float short_of_certain(float belief)
{
    return std::min(std::max(belief, -outer_code::surest), outer_code::surest);
}

} // namespace

void outer_code::configure(const std::vector<uint32_t>& places, uint32_t spare, size_t message_bits,
                           const std::vector<part>& parts)
{
    d_groups.clear();
    d_message.clear();
    size_t first = 0;
    for (const auto& [repeats, degree, share] : parts) {
        const auto words = static_cast<size_t>(share * static_cast<double>(places.size())) / degree;
        d_groups.push_back({repeats, degree, words, first});
        // The last member of a repetition, and all but the first of a check.
        for (size_t n = repeats ? (degree - 1) * words : words; n < degree * words; ++n)
            d_message.push_back(first + n);
        first += degree * words;
    }
    const size_t left = places.size() - first;
    require(d_message.size() <= message_bits && message_bits - d_message.size() < left,
            "a dirty-paper codeword has too many bits");
    // Until the end, d_places holds the bits' own numbers.
    d_places.resize(first);
    std::iota(d_places.begin(), d_places.end(), 0);
    add_checks(left, left - (message_bits - d_message.size()));
    if (!parts.empty())
        scatter(places.size());
    for (uint32_t& bit : d_places)
        bit = bit == absent ? spare : places[bit];
    d_beliefs.resize(d_places.size());
    d_bits.resize(d_places.size());
}

/// Each stretch of as many bits as there are checks meets every check once. The first is the
/// parity.
void outer_code::add_checks(size_t bits, size_t checks)
{
    const size_t first = d_places.size();
    d_groups.push_back({false, ceil_div(bits, checks), checks, first});
    d_places.resize(first + d_groups.back().degree * checks, absent);
    std::iota(&d_places[first], &d_places[first] + checks, first);
    std::mt19937 random(4); // part of the format
    std::vector<uint32_t> members(checks);
    for (size_t start = first + checks; start < first + bits; start += checks) {
        std::iota(members.begin(), members.end(), start);
        shuffle(members.data(), checks, random);
        for (size_t n = 0; n < std::min(checks, first + bits - start); ++n) {
            d_places[members[n]] = start + n;
            d_message.push_back(members[n]);
        }
    }
}

/// Deals the bits out anew, keeping those of a word apart: one short error of the trellis could
/// otherwise turn two of them, and pass the check.
void outer_code::scatter(size_t bits)
{
    constexpr int64_t spread = 32;
    std::mt19937 random(5); // part of the format
    std::vector<uint32_t> left(bits);
    std::iota(left.begin(), left.end(), 0);
    std::vector<int64_t> taken;
    for (const auto [repeats, degree, words, first] : d_groups)
        for (size_t word = first; word < first + words; ++word, taken.clear())
            for (size_t m = word; m < first + degree * words && d_places[m] != absent; m += words) {
                size_t drawn = 0;
                const auto near = [&](int64_t other) {
                    return std::abs(other - left[drawn]) < spread;
                };
                for (int draw = 0; draw < 32; ++draw) {
                    drawn = draw_below(random, left.size());
                    if (std::none_of(taken.begin(), taken.end(), near))
                        break;
                }
                taken.push_back(d_places[m] = left[drawn]);
                left[drawn] = left.back();
                left.pop_back();
            }
}

void outer_code::encode(const uint8_t* message, uint8_t* bits)
{
    uint8_t* members = d_bits.data();
    std::fill(d_bits.begin(), d_bits.end(), 0);
    for (const uint32_t member : d_message)
        members[member] = *message++;
    for (const auto [repeats, degree, words, first] : d_groups) {
        uint8_t* top = members + first;
        for (uint8_t* row = top + (degree - 1) * words; row != top; row -= words)
            if (repeats)
                std::copy_n(row, words, row - words);
            else
                std::transform(row, row + words, top, top, std::bit_xor<>());
    }
    for (const uint32_t place : d_places)
        bits[place] = *members++;
}

void outer_code::start()
{
    d_priors.assign(d_places.size(), 0);
}

/// The trellis must be the one to decide: a lone word would always satisfy itself.
bool outer_code::decide(const group& each)
{
    const auto [repeats, degree, words, first] = each;
    d_ones.assign(words, 0);
    uint8_t* ones = d_ones.data();
    for (size_t at = first; at < first + degree * words; at += words) {
        const float* beliefs = d_beliefs.data() + at;
        const float* priors = d_priors.data() + at;
        uint8_t* decisions = d_bits.data() + at;
        for (size_t n = 0; n < words; ++n) {
            const uint8_t bit = priors[n] + beliefs[n] < 0 ? 1 : 0;
            decisions[n] = bit;
            ones[n] += bit;
        }
    }
    const size_t step = repeats ? degree : 2;
    return std::all_of(ones, ones + words, [step](uint8_t count) { return count % step == 0; });
}

void outer_code::answer_checks(const group& each)
{
    const size_t words = each.words;
    const size_t end = each.first + each.degree * words;
    d_products.assign(words, surest);
    float* products = d_products.data();
    for (size_t at = each.first; at < end; at += words)
        for (size_t n = 0; n < words; ++n)
            products[n] *= d_beliefs[at + n];
    // After one wild sample, a long check would ask all its bits to turn, and together be obeyed.
    const float settled = each.degree > 64 ? 0.999F : 1;
    for (size_t at = each.first; at < end; at += words)
        for (size_t n = 0; n < words; ++n) {
            const float belief = d_beliefs[at + n];
            const float others = short_of_certain(products[n] / belief);
            const float doubt = products[n] < 0 ? std::abs(belief) : 0;
            d_priors[at + n] = doubt > settled ? 0 : others;
        }
}

void outer_code::answer_repetitions(const group& each)
{
    const size_t words = each.words;
    const size_t end = each.first + each.degree * words;
    d_products.assign(words, 1);
    float* products = d_products.data();
    for (size_t at = each.first; at < end; at += words)
        for (size_t n = 0; n < words; ++n)
            products[n] *= odds(d_beliefs[at + n]);
    for (size_t at = each.first; at < end; at += words)
        for (size_t n = 0; n < words; ++n)
            d_priors[at + n] = short_of_certain(odds(products[n] / odds(d_beliefs[at + n])));
}

bool outer_code::update(const float* beliefs, float* priors)
{
    for (size_t m = 0; m < d_places.size(); ++m)
        d_beliefs[m] = beliefs[d_places[m]];
    for (float& belief : d_beliefs) // kept from zero, so that it can be divided out again
        belief = std::copysign(std::min(std::max(std::abs(belief), 1e-3F), surest), belief);
    bool holds = true;
    for (const group& each : d_groups) {
        holds = decide(each) && holds;
        if (each.repeats)
            answer_repetitions(each);
        else
            answer_checks(each);
    }
    for (size_t m = 0; m < d_places.size(); ++m)
        priors[d_places[m]] = d_priors[m];
    return holds;
}

void outer_code::read(uint8_t* message) const
{
    const uint8_t* decisions = d_bits.data();
    for (const uint32_t member : d_message)
        *message++ = decisions[member];
}

} // namespace gr::mumimo::coding
