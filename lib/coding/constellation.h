// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/qam.h"

namespace gr::mumimo::coding {

/// A modulo encoder folds I and Q with this period: a uniform square of unit power.
constexpr float modulo_period = 2.44948974F; // sqrt(6)

/// BPSK or square QAM. A plain one has unit power. One with a `period` fills a square of that side
/// and tiles the plane with it; it may also be a single point, of 0 bits.
class constellation
{
public:
    static constexpr int max_bits = 10;

    static bool exists(int bits, bool tiles)
    {
        return bits == 1 ? !tiles : bits % 2 == 0 && bits >= (tiles ? 0 : 2) && bits <= max_bits;
    }

    explicit constellation(int bits = 2, float period = 0);

    int bits() const { return d_bits; }
    float period() const { return d_period; }
    float half_step() const { return d_half_step; }

    /// These take bit planes, as kernels/qam.h lays them out.
    void map(const uint8_t* planes, size_t stride, cf* symbols, size_t count) const;
    /// It needs at least one bit.
    void map(const kernels::plane_list& planes, cf* symbols, size_t count,
             kernels::run_layout runs) const
    {
        kernels::map_qam(planes, d_bits, d_half_step, symbols, count, runs);
    }
    void demap(const cf* symbols, const float* sinr, size_t count, int8_t* planes,
               size_t stride) const;
    /// Slower than max-log, which loses much on a tiling at a low code rate. Not for BPSK.
    void demap_exactly(const cf* symbols, const float* sinr, size_t count, int8_t* planes,
                       size_t stride) const;

    /// The point whose bit b is bit b of `label`.
    cf point(unsigned label) const;

private:
    int d_bits;
    float d_period;
    float d_half_step = 1;
};

} // namespace gr::mumimo::coding
