// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/trellis.h"

#include <bitset>

namespace gr::mumimo::coding {

/// A convolutional code with one parity check, as Ungerboeck (1987) gives them: polynomial i
/// acts on bit i of a label. Bit 0 is the parity, and only its polynomial has a constant term.
class convolutional_code
{
public:
    /// With a `tap`, the sum of those bits of the state is a second parity, on top of each label.
    explicit convolutional_code(std::vector<unsigned> checks, unsigned tap = 0);

    unsigned inputs() const { return 1U << (d_checks.size() - 1); }
    unsigned labels() const { return inputs() * (d_tap == 0 ? 2 : 4); }
    unsigned input_of(unsigned label) const { return label / 2 & (inputs() - 1); }

    /// Moves `state` past a label, and returns the syndrome bit: 0 for a codeword.
    unsigned check(unsigned& state, unsigned label) const
    {
        const unsigned sum = state ^ d_sums[label];
        state = sum >> 1U;
        return sum & 1U;
    }

    /// The label with these upper bits that gives this syndrome bit. It moves `state` too.
    unsigned encode(unsigned& state, unsigned input, unsigned syndrome = 0) const
    {
        const unsigned label = input << 1U | ((state ^ syndrome) & 1U);
        const unsigned second = std::bitset<16>(state & d_tap).count() % 2;
        check(state, label);
        return label + second * 2 * inputs();
    }

    /// The trellis of the codewords. With `cosets` it is that of all sequences, and the syndrome
    /// is one more bit on top of each label.
    kernels::trellis trellis(bool cosets = false) const;

private:
    std::vector<unsigned> d_checks;
    unsigned d_tap;
    std::vector<unsigned> d_sums; // of the polynomials that each label selects
};

} // namespace gr::mumimo::coding
