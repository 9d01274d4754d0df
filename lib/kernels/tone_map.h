// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::kernels {

/// Moves values between an FFT's bins and the list of the tones in use, a few at a time.
class tone_map
{
public:
    static constexpr size_t chunk = 4;
    struct move {
        uint32_t cell;
        uint32_t bin;
    };

    /// `bins` gives each cell's.
    explicit tone_map(const std::vector<uint32_t>& bins);

    /// cells[k] = weights[k] * bins[k's bin]
    void gather(const cf* bins, const cf* weights, cf* cells) const;
    /// bins[k's bin] = gain * cells[k]
    void scatter(const cf* cells, float gain, cf* bins) const;

private:
    std::vector<move> d_gathered;
    std::vector<move> d_scattered; // the first and last of a run may overlap their neighbours
    std::vector<move> d_singles;
};

} // namespace gr::mumimo::kernels
