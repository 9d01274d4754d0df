// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/tone_smoother.h"

#include <Eigen/Eigenvalues>

#include <array>
#include <limits>
#include <map>

namespace gr::mumimo::phy {

namespace {

constexpr size_t segment_tones = 52;
constexpr std::array<double, 9> widths = {0.004, 0.03, 0.08, 0.16, 0.3, 0.5, 0.75, 1.1, 1.6};

} // namespace

/// `width` is a share of the FFT's length.
tone_smoother::prior tone_smoother::make_prior(const std::vector<int>& tones, double width)
{
    const auto size = static_cast<Eigen::Index>(tones.size());
    Eigen::MatrixXd centred(size, size);
    for (Eigen::Index k = 0; k < size; ++k)
        for (Eigen::Index l = 0; l < size; ++l) {
            const double x = pi * width * (tones[k] - tones[l]);
            centred(k, l) = k == l ? 1 : std::sin(x) / x;
        }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solved(centred);
    const Eigen::Index rank = (solved.eigenvalues().array() > 1e-7).count();
    prior made{solved.eigenvectors().rightCols(rank).cast<cf>(),
               solved.eigenvalues().tail(rank).cast<float>()};
    for (Eigen::Index k = 0; k < size; ++k)
        made.vectors.row(k) *= phasor(-2 * pi * (0.5 - lead) * width * tones[k]);
    return made;
}

tone_smoother::tone_smoother(const std::vector<int>& tones, size_t fft_size, size_t prefix)
{
    std::map<std::vector<int>, std::shared_ptr<bank>> banks; // the pattern of gaps repeats
    const size_t count = ceil_div(tones.size(), segment_tones);
    for (size_t i = 0; i < count; ++i) {
        const size_t first = i * tones.size() / count;
        std::vector<int> pattern;
        for (size_t k = first; k < (i + 1) * tones.size() / count; ++k)
            pattern.push_back(tones[k] - tones[first]);
        std::shared_ptr<bank>& priors = banks[pattern];
        if (!priors) {
            priors = std::make_shared<bank>();
            for (const double width : widths)
                priors->push_back(make_prior(pattern, width * static_cast<double>(prefix) /
                                                          static_cast<double>(fft_size)));
        }
        d_segments.push_back(
            {static_cast<Eigen::Index>(first), static_cast<Eigen::Index>(pattern.size()), priors});
    }
}

float tone_smoother::smooth(Eigen::MatrixXcf& estimates, float noise) const
{
    const auto paths = static_cast<double>(estimates.cols());
    double left = 0;
    for (const segment& part : d_segments) {
        // In units of the noise, which keeps tiny and huge channels in range.
        const Eigen::MatrixXcf seen =
            estimates.middleRows(part.first, part.count) / std::sqrt(noise);
        const auto cells = static_cast<double>(seen.size());
        const double energy = seen.cast<cd>().squaredNorm();
        const auto snr = static_cast<float>(std::max(energy / cells - 1, 0.05));

        // Costs are negative log-likelihoods. The one to beat has independent tones.
        double least = energy / (snr + 1) + cells * std::log(snr + 1);
        Eigen::MatrixXcf best = seen;
        auto error = static_cast<double>(part.count);
        double previous = std::numeric_limits<double>::infinity();
        for (const prior& window : *part.priors) {
            const Eigen::ArrayXf variance = snr * window.values + 1;
            const Eigen::ArrayXf gain = snr * window.values / variance;
            const Eigen::MatrixXcf along = window.vectors.adjoint() * seen;
            const Eigen::MatrixXcf kept = gain.matrix().asDiagonal() * along;
            const Eigen::MatrixXcf smoothed = window.vectors * kept;
            const double cost =
                (seen - smoothed).squaredNorm() +
                (kept.rowwise().squaredNorm().array() / (snr * window.values)).sum() +
                paths * variance.log().sum();
            if (cost < least) {
                least = cost;
                best = smoothed;
                error = gain.sum();
            }
            if (cost > previous && previous <= least)
                break; // the last window held all the echoes, and wider ones only add noise
            previous = cost;
        }
        estimates.middleRows(part.first, part.count) = best * std::sqrt(noise);
        left += error;
    }
    return noise * static_cast<float>(left / static_cast<double>(estimates.rows()));
}

} // namespace gr::mumimo::phy
