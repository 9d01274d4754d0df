// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::coding {

/// A modulo encoder wraps I and Q with this period: a uniform square of unit power.
constexpr float modulo_period = 2.44948974F; // sqrt(6)

/// BPSK or square QAM. A plain one has unit power. One that `repeats` fills the modulo square.
class constellation
{
public:
    explicit constellation(int bits = 2, bool repeats = false);

    int bits() const { return d_bits; }
    bool repeats() const { return d_repeats; }
    float half_step() const { return d_half_step; }

    /// Both take bit planes, as kernels/qam.h lays them out.
    void map(const uint8_t* planes, size_t stride, cf* symbols, size_t count) const;
    void demap(const cf* symbols, const float* sinr, size_t count, int8_t* planes,
               size_t stride) const;

    /// The point whose bit b is bit b of `label`.
    cf point(unsigned label) const;

private:
    int d_bits;
    bool d_repeats;
    float d_half_step = 1;
};

} // namespace gr::mumimo::coding
