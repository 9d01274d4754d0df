// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/coset_code.h"
#include "coding/dirty_paper/turbo_trellis.h"
#include "kernels/pam.h"

#include <algorithm>
#include <map>

// A sample is a whole number. Its lowest bit is the turbo code's parity, and the next that code's
// input. The source code's label (c0, c1) lies in
//   rate 1/2: the inputs of two samples running,
//   rate 1:   the input and the bit above it, which is the paper's own case,
//   rate 2:   the two bits above the input, which is then a message bit.
// The rest of the message is the source code's syndrome.
namespace gr::mumimo::coding {

namespace {

class nested_turbo_code : public coset_code
{
public:
    nested_turbo_code(size size, double share, bool turbo_like, bool plain)
        : d_length(size.length), d_span(size.half_bits == 1 ? 2 : 1), d_steps(d_length / d_span),
          d_bits(size.half_bits == 4 ? 4 : size.half_bits + 1), d_share(share),
          d_turbo_like(turbo_like), d_source({023, 010}),
          d_turbo(d_source, d_source, d_length, share, plain), d_joint(joint_trellis()),
          d_search(plain), d_word(d_length), d_path(d_steps), d_squares(d_length << d_bits),
          d_costs(d_joint.labels * d_steps)
    {
    }

    float period() const override { return static_cast<float>(1U << d_bits); }

    /// The first branch's own, as measured, and then what a parity that was not foreseen adds.
    float distortion() const override
    {
        if (direct())
            return 4.087F;
        const double own = d_span == 2 ? 0.5 : 0.985;
        const double added = (d_span == 2 ? 0.44 : 0.505) * (d_turbo_like ? 0.51 : 1);
        return static_cast<float>(own + d_share * added);
    }

    void approach(const uint8_t* message, float* targets) override
    {
        choose_coset(message);
        fill_costs(targets);
        d_search.viterbi(d_joint, d_costs.data(), d_steps, d_path.data());
        for (size_t n = 0; n < d_steps * d_span; ++n)
            d_word[n] ^= sample_of(d_path[n / d_span], n % d_span);
        d_turbo.encode(d_word.data());
        for (size_t n = 0; n < d_length; ++n)
            targets[n] = static_cast<float>(d_word[n]) - targets[n];
        kernels::folded_offsets(targets, d_length, 0, period(), targets);
    }

    void decode(const float* samples, float variance, uint8_t* message) override
    {
        const std::vector<float> sharpness(d_length, 0.5F / variance);
        kernels::folded_likelihoods(samples, sharpness.data(), d_length, d_squares.data());
        d_turbo.decode(d_squares.data(), d_word.data());
        for (size_t n = 0; n < d_length; ++n) {
            const long turns = std::lrint((samples[n] - static_cast<float>(d_word[n])) / 4);
            d_word[n] = static_cast<uint8_t>((d_word[n] + 4 * turns) & ((1 << d_bits) - 1));
        }
        unsigned state = 0;
        for (size_t n = 0; n < d_steps; ++n) {
            const uint8_t* word = &d_word[n * d_span];
            const unsigned label =
                d_span == 2 ? word[0] / 2 + (word[1] & 2U) : *word >> (d_bits - 2);
            message[n] = static_cast<uint8_t>(d_source.check(state, label));
            if (direct())
                message[d_steps + n] = *word >> 1U & 1U;
        }
    }

private:
    /// Whether the message alone sets the turbo code's inputs, and so all parities.
    bool direct() const { return d_bits == 4; }

    unsigned place(unsigned label, size_t sample) const
    {
        return d_span == 2 ? 2 * (label >> sample & 1U) : label << (d_bits - 2);
    }

    /// A label of the joint trellis holds its samples side by side.
    uint8_t sample_of(unsigned label, size_t sample) const
    {
        return static_cast<uint8_t>(label >> (sample * d_bits) & ((1U << d_bits) - 1));
    }

    /// The source code followed by the first branch: the paper's trellis Gamma 1.
    kernels::trellis joint_trellis() const
    {
        using pair = std::pair<unsigned, unsigned>;
        std::vector<pair> states{{0, 0}};
        std::map<pair, uint16_t> numbers{{{0, 0}, 0}};
        std::vector<kernels::trellis::branch> branches;
        for (size_t from = 0; from < states.size(); ++from)
            for (unsigned input = 0; input < 2; ++input) {
                pair to = states[from];
                const unsigned source = d_source.encode(to.first, input);
                unsigned label = 0;
                for (size_t k = 0; k < d_span; ++k) {
                    const unsigned upper = place(source, k);
                    label |= (upper | d_turbo.code().encode(to.second, upper / 2 % 2))
                             << k * d_bits;
                }
                if (numbers.emplace(to, states.size()).second)
                    states.push_back(to);
                branches.push_back(
                    {static_cast<uint16_t>(from), numbers[to], static_cast<uint16_t>(label)});
            }
        return {size_t{1} << (d_span * d_bits), branches};
    }

    /// Sets d_word to one word of the message. All others differ from it by a path of d_joint.
    void choose_coset(const uint8_t* message)
    {
        d_word.back() = 0;
        unsigned state = 0;
        for (size_t n = 0; n < d_steps; ++n) {
            const unsigned label = d_source.encode(state, 0, message[n]);
            for (size_t k = 0; k < d_span; ++k)
                d_word[n * d_span + k] = static_cast<uint8_t>(place(label, k));
            if (direct())
                d_word[n] |= 2 * message[d_steps + n];
        }
        direct() ? d_turbo.encode(d_word.data()) : d_turbo.encode_first(d_word.data());
    }

    /// The second branch is recursive, so its parity is anyone's guess until the whole path is
    /// known. What it can tell the search is the distortion to expect of each input.
    void fill_costs(const float* targets)
    {
        kernels::folded_squares(targets, d_length, 1 << d_bits, d_squares.data());
        if (d_turbo_like && !direct())
            for (size_t at = 0; at < d_squares.size(); at += 2 * d_length)
                for (size_t n = 0; n < d_length; ++n) {
                    float& even = d_squares[at + n];
                    float& odd = d_squares[at + d_length + n];
                    if (d_turbo.second(n))
                        even = odd = (even + odd) / 2;
                }
        std::fill(d_costs.begin(), d_costs.end(), 0);
        for (unsigned label = 0; label < d_joint.labels; ++label)
            for (size_t k = 0; k < d_span; ++k)
                for (size_t step = 0, n = k; step < d_steps; ++step, n += d_span)
                    d_costs[label * d_steps + step] +=
                        d_squares[(sample_of(label, k) ^ d_word[n]) * d_length + n];
    }

    size_t d_length;
    size_t d_span; // samples in a step of the source code
    size_t d_steps;
    unsigned d_bits; // in a sample
    double d_share;
    bool d_turbo_like;
    convolutional_code d_source;
    turbo_trellis d_turbo;
    kernels::trellis d_joint;
    kernels::trellis_search d_search;
    std::vector<uint8_t> d_word;
    std::vector<uint8_t> d_path;
    std::vector<float> d_squares;
    std::vector<float> d_costs;
};

} // namespace

std::unique_ptr<coset_code> make_nested_turbo_code(coset_code::size size, double share,
                                                   bool turbo_like, bool plain)
{
    return std::make_unique<nested_turbo_code>(size, share, turbo_like, plain);
}

} // namespace gr::mumimo::coding
