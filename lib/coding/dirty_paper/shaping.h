// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/dirty_paper/outer_code.h"
#include "kernels/syndrome_trellis.h"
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

/// Sends bits by shifting the quantiser's points, so that their syndrome is a word of an
/// outer_code.
class syndrome_code
{
public:
    /// The samples that begin a piece carry no bit.
    static constexpr size_t idle_samples = 2;

    /// With no `parts`, the outer code has only checks, of one degree or two.
    explicit syndrome_code(bool plain = false, std::vector<outer_code::part> parts = {})
        : d_plain(plain), d_parts(std::move(parts))
    {
    }

    /// The samples lie in `pieces`, each quantised apart. The message spans them all.
    void configure(const std::vector<size_t>& pieces, size_t message_bits);

    /// Adds 0 or 2 to each sample.
    void encode(const uint8_t* message, float* samples);

    /// `samples` are shifted points plus noise. Returns whether all checks came to hold.
    bool decode(const float* samples, const float* sharpness, int iterations, uint8_t* message);

private:
    void observe_plainly();

    bool d_plain;
    std::vector<outer_code::part> d_parts;
    std::vector<size_t> d_pieces;
    size_t d_message_bits = 0;
    outer_code d_outer;
    kernels::syndrome_trellis d_trellis;
    // The pieces lie on one line, with gaps between. The arrays below are in the trellis's order.
    size_t d_size = 0;
    std::vector<uint32_t> d_places; // of each sample
    std::vector<uint8_t> d_bits;
    std::vector<float> d_samples;
    std::vector<float> d_sharpness;
    volk::vector<float> d_likelihoods;
    volk::vector<float> d_priors;
    volk::vector<float> d_beliefs;
    kernels::trellis_search d_search{true};
    std::vector<float> d_weights;
    std::vector<float> d_through;
};

} // namespace gr::mumimo::coding
