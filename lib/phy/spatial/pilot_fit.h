// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/estimate.h"

#include <Eigen/Core>

#include <array>

namespace gr::mumimo::phy {

/// Estimates the precoded channel from dedicated pilots on combs, and follows it through the frame.
///
/// On each piece of the band, a stream's gain is a polynomial over the tones times a parabola in
/// time. Each coefficient is shrunk by how far those of its kind stand out of the noise, so a flat
/// or still channel pays nothing for the freedom.
class pilot_fit
{
public:
    /// A piece runs from one of `starts`, among the data tones, to the next.
    pilot_fit(const frame_grid& grid, const std::vector<size_t>& starts);

    /// `cells` holds each antenna's frame. Sets `precoded`, `drift`, `bend` and `segments`.
    void estimate(const frame_grid& grid, const cf* const* cells, size_t antennas,
                  frame_estimate& made);

private:
    static constexpr int most_orders = 5;
    using weights = Eigen::Matrix<float, Eigen::Dynamic, most_orders, Eigen::RowMajor>;
    using by_order = Eigen::Array<float, most_orders, 1>;
    using coefficients = Eigen::Array<cf, most_orders, 1>;

    struct piece {
        size_t first;
        weights basis;                   // [tone, order], orthogonal and of unit power
        std::vector<weights> solutions;  // [comb]: from its tones to the coefficients
        std::vector<by_order> precision; // [comb]: of those, in unit noise
    };
    /// One comb of one pilot symbol.
    struct look {
        size_t symbol;
        size_t comb;
        float time;
    };
    /// Of the polynomials 1, t - centre and t^2 - lean t - level, which are orthogonal over the
    /// looks.
    struct course {
        std::array<coefficients, 3> terms;
        std::array<by_order, 3> errors;
        by_order centre;
        by_order lean;
        by_order level;
    };

    /// Unless it `moves`, only the first term.
    course fit(const frame_grid& grid, const piece& part, const cf* cells, bool moves) const;
    /// `most` bounds each term's power.
    void shrink(float noise, const std::array<float, 3>& most);

    std::vector<piece> d_pieces;
    std::vector<look> d_looks;     // of one stream
    std::vector<course> d_courses; // [antenna][piece]
};

} // namespace gr::mumimo::phy
