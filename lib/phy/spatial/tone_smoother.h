// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <Eigen/Core>

#include <memory>
#include <vector>

namespace gr::mumimo::phy {

/// MMSE smoothing of channel estimates across tones, with no knowledge of the delay profile.
///
/// It holds a bank of priors, each uniform over a window of delays (the robust design of Edfors
/// and others, 1998), some with a weak tail, and takes the one that best explains the estimates.
class tone_smoother
{
public:
    /// A window of width w runs from -lead * w to (1 - lead) * w, about the centre of gravity.
    static constexpr double lead = 0.35;

    tone_smoother(const std::vector<int>& tones, size_t fft_size, size_t prefix);

    /// Smooths each column of `estimates` [tone, path], whose errors have variance `noise`.
    /// Returns the error variance that is left.
    float smooth(Eigen::MatrixXcf& estimates, float noise) const;

private:
    /// The leading eigenvalues of a correlation between tones, and the row of their first vector.
    struct prior {
        Eigen::Index first;
        Eigen::ArrayXd values;
    };
    struct bank {
        void add(const Eigen::MatrixXcd& correlation);
        /// adjoints * seen
        Eigen::MatrixXcf project(const Eigen::MatrixXcf& seen) const;

        std::vector<prior> priors;
        Eigen::MatrixXcf adjoints; ///< of all their eigenvectors, one to a row
    };
    /// Long runs of tones are cut up, so that the cost per tone is bounded.
    struct segment {
        Eigen::Index first;
        Eigen::Index count;
        std::shared_ptr<const bank> priors;
    };

    std::vector<segment> d_segments;
};

} // namespace gr::mumimo::phy
