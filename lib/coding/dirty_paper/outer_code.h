// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::coding {

/// The code on a quantiser's syndrome. Each bit is in one small word: a single parity check or a
/// repetition. BCJR's transfer curve is steep, and theirs match it; an LDPC code's, being flat,
/// does not. Beliefs are held as P(0) - P(1), which a check multiplies.
class outer_code
{
public:
    static constexpr float surest = 1 - 2e-6F;

    /// A share of the bits that goes to words of one kind.
    struct part {
        bool repeats;
        size_t degree; ///< at most 5, if it repeats
        double share;
    };

    /// Bit n is at places[n] of every array. The bits that `parts` leave go to checks of the degree
    /// that the rate needs. The place `spare` must always hold a 0, and a belief of 1.
    void configure(const std::vector<uint32_t>& places, uint32_t spare, size_t message_bits,
                   const std::vector<part>& parts);

    void encode(const uint8_t* message, uint8_t* bits);

    /// Forgets the last codeword.
    void start();
    /// Writes what each bit's word thinks of it. Returns whether the bits' signs form a codeword.
    bool update(const float* beliefs, float* priors);
    /// As the last update() decided it.
    void read(uint8_t* message) const;

private:
    /// Equal words, whose members lie from `first` as [member][word].
    struct group {
        bool repeats;
        size_t degree;
        size_t words;
        size_t first;
    };

    void add_checks(size_t bits, size_t checks);
    void scatter(size_t bits);
    bool decide(const group& each);
    void answer_checks(const group& each);
    void answer_repetitions(const group& each);

    std::vector<group> d_groups;
    std::vector<uint32_t> d_message; // the member that each of its bits is
    // For each member:
    std::vector<uint32_t> d_places;
    std::vector<float> d_beliefs;
    std::vector<float> d_priors;
    std::vector<uint8_t> d_bits; // as sent, or as decided
    // For each word of a group:
    std::vector<float> d_products;
    std::vector<uint8_t> d_ones;
};

} // namespace gr::mumimo::coding
