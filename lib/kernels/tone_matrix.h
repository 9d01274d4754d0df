// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::mumimo::kernels {

/// Tones as real mixtures of neighbouring rows, a few tones at a time.
struct row_mixture {
    static constexpr size_t tones = 4;
    struct group {
        size_t first_row;
        size_t rows;
    };

    std::vector<group> groups;
    std::vector<float> shares; ///< [group][row][tone], each one twice
};

/// One complex matrix for each tone, laid out for vector code. It precodes, combines and cancels.
class tone_matrix
{
public:
    tone_matrix() = default;
    tone_matrix(size_t outputs, size_t inputs, size_t tones) { reset(outputs, inputs, tones); }

    /// Takes a new shape with all weights zero, reusing the memory.
    void reset(size_t outputs, size_t inputs, size_t tones);
    /// The same, for a caller that then sets every weight.
    void reshape(size_t outputs, size_t inputs, size_t tones);

    void set(size_t output, size_t input, size_t tone, cf weight)
    {
        pair* place = &d_weights[(output * d_inputs + input) * d_stride + tone];
        place[0] = {weight.real(), weight.imag()};
        if (d_tones == 1)
            place[1] = {-weight.imag(), weight.imag()};
    }

    /// Sets all weights of several tones, from rows[row][output][input]. Each output's are `width`.
    void interpolate(const row_mixture& mixture, const cf* rows, size_t width);

    cf get(size_t output, size_t input, size_t tone) const
    {
        const pair& place = d_weights[(output * d_inputs + input) * d_stride + tone];
        return {place.re, place.im};
    }

    /// out[o][n] = sum over i of weight(o, i, (first_tone + n) mod tones) * in[i][n].
    /// An output may be one of the inputs only when there is a single output.
    void apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone = 0) const;

    /// For a single output and whole runs of the tones: adds that output and gain * dither to the
    /// `symbols`, and wraps I and Q into the `period` unless it is 0.
    void fold(const cf* const* in, const cf* dither, float gain, float period, cf* symbols,
              size_t count) const;

    size_t outputs() const { return d_outputs; }
    size_t inputs() const { return d_inputs; }

private:
    /// Unlike std::complex, it is not zeroed when a vector grows.
    struct pair {
        pair() {}
        pair(float first, float second) : re(first), im(second) {}
        float re;
        float im;
    };

    size_t d_outputs = 0;
    size_t d_inputs = 0;
    size_t d_tones = 1;
    size_t d_stride = 2;
    // [output][input][tone]. A single tone's weight is followed by (-im, im), so that a product
    // costs two broadcasts and two multiply-adds.
    volk::vector<pair> d_weights;
};

} // namespace gr::mumimo::kernels
