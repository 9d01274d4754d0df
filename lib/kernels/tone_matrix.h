// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <volk/volk_alloc.hh>

namespace gr::mumimo::kernels {

/// One complex matrix for each tone, laid out for vector code. It precodes, combines and cancels.
class tone_matrix
{
public:
    tone_matrix() = default;
    tone_matrix(size_t outputs, size_t inputs, size_t tones) { reset(outputs, inputs, tones); }

    /// Takes a new shape with all weights zero, reusing the memory.
    void reset(size_t outputs, size_t inputs, size_t tones);

    void set(size_t output, size_t input, size_t tone, cf weight)
    {
        float* re = &d_weights[(output * d_inputs + input) * 4 * d_tones + 2 * tone];
        float* im = re + 2 * d_tones;
        re[0] = re[1] = weight.real();
        im[0] = -weight.imag();
        im[1] = weight.imag();
    }

    /// Sets all of `count` tones from weights[tone][output][input], whose rows have `width`.
    void set_tones(size_t first, size_t count, const cf* weights, size_t width);

    cf get(size_t output, size_t input, size_t tone) const
    {
        const float* re = &d_weights[(output * d_inputs + input) * 4 * d_tones + 2 * tone];
        return {re[0], re[2 * d_tones + 1]};
    }

    /// out[o][n] = sum over i of weight(o, i, (first_tone + n) mod tones) * in[i][n].
    /// An output may be one of the inputs only when there is a single output.
    void apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone = 0) const;

    size_t outputs() const { return d_outputs; }
    size_t inputs() const { return d_inputs; }

private:
    size_t d_outputs = 0;
    size_t d_inputs = 0;
    size_t d_tones = 1;
    // [output][input][part][2 * tones]: part 0 holds (re, re) pairs and part 1 (-im, im), so a
    // complex product costs two multiply-adds and the weights need no shuffle.
    volk::vector<float> d_weights;
};

} // namespace gr::mumimo::kernels
