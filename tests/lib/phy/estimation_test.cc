// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frames.h"

#include "phy/frame/sequences.h"
#include "phy/spatial/combiner.h"
#include "phy/spatial/joint_demapper.h"
#include "phy/spatial/tone_smoother.h"

#include "kernels/qam.h"

#include <Eigen/LU>

namespace gr::mumimo::phy {

namespace {

/// The estimator's error on channels whose echoes are uniform over `width` samples.
std::pair<double, double> measured_and_stated_error(const frame_grid& grid, bool smooth,
                                                    double width, float noise)
{
    draws random;
    estimator reader(grid, 1, smooth);
    constexpr int trials = 60;
    constexpr size_t paths = 40;
    double error = 0;
    double stated = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const signal gains = random.normal(grid.tx * paths, 1.0 / paths);
        signal truth(grid.tones() * grid.tx);
        signals cells = {random.normal(grid.frame_cells(), noise)};
        for (size_t k = 0; k < grid.tones(); ++k)
            for (size_t t = 0; t < grid.tx; ++t) {
                cf& h = truth[k * grid.tx + t];
                for (size_t p = 0; p < paths; ++p) {
                    const double delay =
                        width * ((static_cast<double>(p) + 0.5) / paths - tone_smoother::lead);
                    h += gains[t * paths + p] * phasor(-2 * pi * grid.data_tones[k] * delay / 64);
                }
                for (size_t s = 0; s < grid.sounding_symbols; ++s)
                    cells[0][s * grid.tones() + k] +=
                        h * beam(grid, s, t) * pilot_points(grid, s)[k];
            }
        frame_estimate estimate;
        estimate.sync.noise = noise;
        reader.process(pointers(cells).data(), estimate);
        error += mean_square_error(estimate.channel, truth) / trials;
        stated += estimate.channel_error / trials;
    }
    return {error, stated};
}

/// User 0's filters for streams 0 and 2, where stream 1 may be a stranger's.
combiner filters_for(const signal& G, int bits, int stranger, detector method, float noise)
{
    const frame_grid grid(link_config(3, {static_cast<int>(G.size() / 4), 1}));
    const frame_header header = header_of(grid, {{0, bits}, {stranger, bits}, {0, bits}});
    return {grid, header, 0, method, on_all_tones(grid, G).data(), noise};
}

} // namespace

TEST(estimation, least_squares_error_is_the_noise_over_the_pilot_energy)
{
    for (const int tx : {2, 7}) {
        const frame_grid grid(link_config(tx, {1}, 64, {}, 20e6, 8));
        const double expected = 0.05 * tx / std::max(tx, 4);
        const auto [error, stated] = measured_and_stated_error(grid, false, 8, 0.05F);
        EXPECT_NEAR(error / expected, 1, 0.04);
        EXPECT_NEAR(stated / expected, 1, 1e-4);
    }
}

TEST(estimation, mmse_error_is_that_of_the_wiener_filter_which_knows_the_profile)
{
    const frame_grid grid(link_config(4, {1}, 64, {}, 20e6, 8));
    for (const auto& [width, noise] : {std::pair(8.0, 0.05F), {2.56, 0.01F}}) {
        Eigen::MatrixXd R(52, 52); // the window's offset turns the tones, and changes no error
        for (int k = 0; k < 52; ++k)
            for (int l = 0; l < 52; ++l) {
                const double x = pi * width * (grid.data_tones[k] - grid.data_tones[l]) / 64;
                R(k, l) = k == l ? 1 : std::sin(x) / x;
            }
        const Eigen::MatrixXd loaded = R + noise * Eigen::MatrixXd::Identity(52, 52);
        const double expected = (R - R * loaded.inverse() * R).trace() / 52;
        const auto [error, stated] = measured_and_stated_error(grid, true, width, noise);
        EXPECT_NEAR(error / expected, 1, 0.08);
        EXPECT_NEAR(stated / expected, 1, 0.08);
    }
}

TEST(detection, sinrs_match_their_closed_forms)
{
    const signal G = draws().normal(12); // one tone, 3 antennas, 3 streams and the common one
    const Eigen::MatrixXcd all = Eigen::MatrixXcf::Map(G.data(), 4, 3).transpose().cast<cd>();
    Eigen::MatrixXcd own(3, 2);
    own << all.col(0), all.col(2);
    const Eigen::MatrixXcd rest =
        0.1 * Eigen::MatrixXcd::Identity(3, 3) + all.col(1) * all.col(1).adjoint();
    const Eigen::MatrixXcd gram = own.adjoint() * rest.inverse() * own;
    const Eigen::MatrixXcd loaded = gram + Eigen::MatrixXcd::Identity(2, 2);
    const auto sinrs = [&](detector method) {
        const auto made = filters_for(G, 2, 1, method, 0.1F);
        return std::array<double, 2>{made.layers[0].sinr[0], made.layers[1].sinr[0]};
    };
    for (int j = 0; j < 2; ++j) {
        EXPECT_NEAR(sinrs(detector::zf)[j] * gram.inverse()(j, j).real(), 1, 1e-4);
        EXPECT_NEAR((1 + sinrs(detector::mmse)[j]) * loaded.inverse()(j, j).real(), 1, 1e-4);
    }
    const auto successive = sinrs(detector::sic); // it reaches capacity
    EXPECT_NEAR((1 + successive[0]) * (1 + successive[1]) / loaded.determinant().real(), 1, 1e-4);
}

TEST(detection, ml_soft_values_equal_a_search_of_all_pairs)
{
    draws random;
    const signal G = random.normal(8);
    const combiner made = filters_for(G, 4, -1, detector::ml, 0.5F);
    ASSERT_TRUE(made.joint[0]);
    constexpr size_t count = 40;
    signals received = random.normals(2, count);
    signals combined = received;
    made.weights.apply(pointers(received).data(), pointers(combined).data(), count);
    std::vector<int8_t> planes(4 * count);
    const coding::constellation points(4);
    demap_jointly({{made.layers.data(), points, combined[0].data()},
                   {&made.layers[1], points, combined[1].data()}},
                  0, std::vector<uint16_t>(count).data(), count, 1, planes.data());

    for (size_t n = 0; n < planes.size(); ++n) {
        std::array<float, 2> least = {1e9F, 1e9F};
        for (unsigned pair = 0; pair < 256; ++pair) {
            float cost = 0;
            for (size_t r = 0; r < 2; ++r)
                cost += std::norm(received[r][n % count] - G[4 * r] * points.point(pair % 16) -
                                  G[4 * r + 2] * points.point(pair / 16)) /
                        0.5F;
            least[(pair >> (n / count)) & 1U] = std::min(least[(pair >> (n / count)) & 1U], cost);
        }
        const double llr = kernels::llr_scale * (least[1] - least[0]);
        ASSERT_NEAR(planes[n], std::clamp<double>(llr, -kernels::llr_limit, kernels::llr_limit),
                    0.51);
    }
}

} // namespace gr::mumimo::phy
