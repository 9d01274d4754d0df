// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::mumimo::kernels {

/// A trellis that starts in state 0 and may end anywhere. All states have the same number of
/// branches, 2 or 4, and a run of label 0 must lead to state 0.
class trellis
{
public:
    struct branch {
        uint16_t from;
        uint16_t to;
        uint16_t label;
    };

    trellis(size_t labels, const std::vector<branch>& branches);

    size_t states;
    size_t labels;
    size_t degree;
    std::vector<branch> arriving; ///< ordered by `to`
    std::vector<branch> leaving;  ///< by `from`
    std::vector<branch> labelled; ///< by `label`
};

/// Searches trellises. Every array has one plane for each label: [label][step].
///
/// The vector code cuts the steps into windows, one to a lane, each with a run-in that lets it
/// forget its start. With `plain`, scalar loops do the same job in one piece.
class trellis_search
{
public:
    explicit trellis_search(bool plain = false) : d_plain(plain) {}

    /// Writes the labels of the cheapest path of a trellis of degree 2.
    void viterbi(const trellis& code, const float* costs, size_t steps, uint8_t* path);

    /// For each step and label, writes the weight of all paths through it, leaving out that
    /// label's own, at any scale. A step's weights must lie from 1e-12 to 1.
    void bcjr(const trellis& code, const float* weights, size_t steps, float* out);

    struct memory {
        volk::vector<float> metrics;
        volk::vector<float> inputs;
        volk::vector<float> outputs;
        volk::vector<uint32_t> decisions;
    };

private:
    void plain_viterbi(const trellis& code, const float* costs, size_t steps, uint8_t* path);
    void plain_bcjr(const trellis& code, const float* weights, size_t steps, float* out);

    bool d_plain;
    memory d_memory;
};

} // namespace gr::mumimo::kernels
