// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/tone_smoother.h"

#include "kernels/tone_matrix.h"

#include <Eigen/Eigenvalues>

#include <array>
#include <map>

namespace gr::mumimo::phy {

namespace {

constexpr size_t segment_tones = 56;

/// The correlation, `apart` tones away, of echoes uniform over `width` of the FFT's length.
cd window_correlation(int apart, double width)
{
    const double x = pi * width * apart;
    return (x == 0 ? 1 : std::sin(x) / x) * std::polar(1.0, -2 * (0.5 - tone_smoother::lead) * x);
}

/// Most of the power in one window, and the share `weak` in a wider one. Widths are in prefixes.
struct shape {
    double width;
    double wide = 0;
    double weak = 0;
};

constexpr std::array<shape, 12> shapes = {{
    {0.004},
    {0.03},
    {0.08},
    {0.16},
    {0.3},
    {0.5},
    {0.8},
    {1.5},
    {0.01, 0.3, 0.03},
    {0.03, 1.1, 0.02},
    {0.25, 0.8, 0.05},
    {0.4, 1.4, 0.05},
}};

Eigen::MatrixXcd correlation_of(const std::vector<int>& tones, shape form, double prefix_share)
{
    const auto size = static_cast<Eigen::Index>(tones.size());
    Eigen::MatrixXcd made(size, size);
    for (Eigen::Index k = 0; k < size; ++k)
        for (Eigen::Index l = 0; l < size; ++l) {
            const int apart = tones[k] - tones[l];
            made(k, l) = (1 - form.weak) * window_correlation(apart, form.width * prefix_share) +
                         form.weak * window_correlation(apart, form.wide * prefix_share);
        }
    return made;
}

} // namespace

void tone_smoother::bank::add(const Eigen::MatrixXcd& correlation)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solved(correlation);
    const Eigen::Index rank = (solved.eigenvalues().array() > 1e-7).count();
    priors.push_back({adjoints.rows(), solved.eigenvalues().tail(rank)});
    adjoints.conservativeResize(adjoints.rows() + rank, correlation.cols());
    adjoints.bottomRows(rank) = solved.eigenvectors().rightCols(rank).adjoint().cast<cf>();
}

Eigen::MatrixXcf tone_smoother::bank::project(const Eigen::MatrixXcf& seen) const
{
    kernels::tone_matrix weights(seen.cols(), seen.rows(), 1);
    Eigen::MatrixXcf along(adjoints.rows(), seen.cols());
    std::array<const cf*, segment_tones> in{};
    std::vector<cf*> out(seen.cols());
    for (Eigen::Index k = 0; k < seen.rows(); ++k)
        in[k] = &adjoints(0, k);
    for (Eigen::Index path = 0; path < seen.cols(); ++path) {
        out[path] = &along(0, path);
        for (Eigen::Index k = 0; k < seen.rows(); ++k)
            weights.set(path, k, 0, seen(k, path));
    }
    weights.apply(in.data(), out.data(), along.rows());
    return along;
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
            const double share = static_cast<double>(prefix) / static_cast<double>(fft_size);
            for (const shape& form : shapes)
                priors->add(correlation_of(pattern, form, share));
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
        const double snr = std::max(energy / cells - 1, 0.05);

        // Costs are negative log-likelihoods. The one to beat has independent tones.
        double least = energy / (snr + 1) + cells * std::log(snr + 1);
        const prior* best = nullptr;
        const Eigen::MatrixXcf along = part.priors->project(seen);
        const Eigen::ArrayXd energies = along.rowwise().squaredNorm().cast<double>();
        for (const prior& window : part.priors->priors) {
            const auto variance = snr * window.values + 1;
            const auto own = energies.segment(window.first, window.values.size());
            // The last term is the rounding of the first two, which tells only above 60 dB.
            const double cost = energy - ((1 - 1 / variance) * own).sum() +
                                paths * variance.cast<float>().log().sum() + 3e-7 * energy;
            if (cost < least) {
                least = cost;
                best = &window;
            }
        }
        auto error = static_cast<double>(part.count);
        if (best != nullptr) {
            const Eigen::VectorXd gain = 1 - 1 / (snr * best->values + 1);
            const Eigen::MatrixXcf kept = (std::sqrt(noise) * gain).cast<float>().asDiagonal() *
                                          along.middleRows(best->first, gain.size());
            estimates.middleRows(part.first, part.count) =
                part.priors->adjoints.middleRows(best->first, gain.size())
                    .adjoint()
                    .lazyProduct(kept);
            error = gain.sum();
        }
        left += error;
    }
    return noise * static_cast<float>(left / static_cast<double>(estimates.rows()));
}

} // namespace gr::mumimo::phy
