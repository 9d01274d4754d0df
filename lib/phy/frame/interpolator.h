// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"

#include <array>
#include <vector>

namespace gr::mumimo::phy {

/// Lagrange interpolation across tones, from up to four neighbours.
class interpolator
{
public:
    /// Adds outputs on the tones `to`, from the inputs `first` to `end` on the ascending tones
    /// `from`. Beyond those, it draws on `outside` of them: fewer amplify less noise.
    void add(const std::vector<int>& from, size_t first, size_t end, const std::vector<int>& to,
             size_t outside);

    size_t outputs() const { return d_taps.size(); }
    /// Each input and output is `width` values in a row.
    void apply(const cf* in, size_t width, cf* out) const;
    /// The same, as a tone_matrix takes it.
    kernels::row_mixture mixture() const;

private:
    struct taps {
        size_t first;
        size_t count;
        std::array<float, 4> weights;
    };
    std::vector<taps> d_taps;
};

} // namespace gr::mumimo::phy
