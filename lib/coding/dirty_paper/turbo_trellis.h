// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/dirty_paper/convolutional.h"

#include <array>

namespace gr::mumimo::coding {

/// Turbo trellis-coded modulation (Robertson and Woerz, 1998), on labels. Two
/// convolutional codes of one rate see the inputs, the second through an interleaver, and each step
/// is sent with the parity of one of them.
class turbo_trellis
{
public:
    /// `share` of the steps, evenly spread, take the second branch's parity.
    turbo_trellis(const convolutional_code& first, const convolutional_code& second, size_t steps,
                  double share, bool plain);

    /// The first branch's.
    const convolutional_code& code() const { return d_branches[0].code; }
    bool second(size_t step) const { return d_second[step] != 0; }

    /// Sets each label's parity to the first branch's.
    void encode_first(uint8_t* labels) const;
    /// The same, but to the parity that is sent. Bits above the code's are left as they are.
    void encode(uint8_t* labels) const;

    /// From likelihoods [label][step] of 1e-6 to 1, by iterative BCJR, to the likeliest labels.
    void decode(const float* likelihoods, uint8_t* labels);

private:
    struct branch {
        branch(const convolutional_code& code, size_t steps);
        uint8_t encode(unsigned& state, unsigned label) const;

        convolutional_code code;
        kernels::trellis trellis;
        std::vector<uint32_t> order; // the step that it sees n-th
        std::vector<float> heard;    // [label][n]: the likelihoods, or 1 where it was not sent
    };

    void interleave();
    size_t run(size_t index, uint8_t* labels);

    kernels::trellis_search d_search;
    size_t d_steps;
    std::vector<uint8_t> d_second;
    std::array<branch, 2> d_branches;
    std::vector<float> d_beliefs; // [input][step], from the branch that ran last
    std::vector<float> d_weights;
    std::vector<float> d_through;
};

} // namespace gr::mumimo::coding
