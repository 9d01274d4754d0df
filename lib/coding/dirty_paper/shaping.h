// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/trellis.h"

// Trellis-coded quantisation (Marcellin and Fischer, 1990) on the whole numbers, and a code on its
// cosets. A point is a sequence whose residues modulo 4 form a word of Ungerboeck's 64-state code.
namespace gr::mumimo::coding {

class trellis_quantiser
{
public:
    static constexpr float period = 4;
    /// The mean square error for a uniform input. A scalar quantiser of this density has 1 / 3.
    static constexpr float distortion = 0.2498F;

    explicit trellis_quantiser(bool plain = false) : d_search(plain) {}

    /// Replaces each value by the step from it to the nearest point.
    void subtract_from_nearest(float* values, size_t count);

private:
    kernels::trellis_search d_search;
    std::vector<float> d_costs;
    std::vector<uint8_t> d_path;
};

/// Sends bits by shifting the quantiser's points, so that their syndrome is a word of an outer code
/// of single parity checks. BCJR's transfer curve is steep, and theirs matches it; an LDPC code's,
/// being flat, does not.
class syndrome_code
{
public:
    /// The samples that begin a piece carry no bit.
    static constexpr size_t idle_samples = 2;

    explicit syndrome_code(bool plain = false) : d_search(plain) {}

    /// The samples lie in `pieces`, each quantised apart. The message spans them all.
    void configure(const std::vector<size_t>& pieces, size_t message_bits);

    /// Adds 0 or 2 to each sample.
    void encode(const uint8_t* message, float* samples);

    /// `samples` are shifted points plus noise. Returns whether all checks came to hold.
    bool decode(const float* samples, const float* sharpness, int iterations, uint8_t* message);

private:
    void observe(size_t first, size_t count, size_t first_bit);
    bool update_checks();

    kernels::trellis_search d_search;
    std::vector<size_t> d_pieces;
    size_t d_checks = 0;
    std::vector<uint32_t> d_check_of; // the first d_checks bits are the parity, in order
    std::vector<uint8_t> d_bits;
    std::vector<float> d_likelihoods;
    std::vector<float> d_weights;
    std::vector<float> d_through;
    // Beliefs are held as P(0) - P(1), which a check multiplies.
    std::vector<float> d_from_trellis;
    std::vector<float> d_from_checks;
    std::vector<float> d_products;
    std::vector<uint8_t> d_parities;
};

} // namespace gr::mumimo::coding
