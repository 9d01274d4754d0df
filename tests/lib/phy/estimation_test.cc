// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frames.h"

#include "phy/combiner.h"
#include "phy/joint_demapper.h"
#include "phy/sequences.h"
#include "phy/tone_smoother.h"

#include "kernels/qam.h"

#include <Eigen/LU>

namespace gr::mumimo::phy {

namespace {

/// The estimator's error on channels whose echoes are uniform over `width` samples.
std::pair<double, double> measured_and_stated_error(const frame_layout& layout, bool smooth,
                                                    double width, float noise)
{
    draws random;
    estimator reader(layout, 1, smooth);
    constexpr int trials = 60;
    constexpr size_t paths = 40;
    double error = 0;
    double stated = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const signal gains = random.normal(layout.tx * paths, 1.0 / paths);
        signal truth(layout.tones() * layout.tx);
        signals cells = {random.normal(layout.frame_cells(), noise)};
        for (size_t k = 0; k < layout.tones(); ++k)
            for (size_t t = 0; t < layout.tx; ++t) {
                cf& h = truth[k * layout.tx + t];
                for (size_t p = 0; p < paths; ++p) {
                    const double delay =
                        width * ((static_cast<double>(p) + 0.5) / paths - tone_smoother::lead);
                    h += gains[t * paths + p] * phasor(-2 * pi * layout.data_tones[k] * delay / 64);
                }
                for (size_t s = 0; s < layout.sounding_symbols; ++s)
                    cells[0][s * layout.tones() + k] +=
                        h * beam(layout, s, t) * pilot_points(layout, s)[k];
            }
        frame_estimate estimate;
        estimate.sync.noise = noise;
        reader.process(pointers(cells).data(), estimate);
        error += mean_square_error(estimate.channel, truth) / trials;
        stated += estimate.channel_error / trials;
    }
    return {error, stated};
}

frame_header two_streams_and_a_stranger(int bits)
{
    frame_header header;
    header.streams = {{0, {bits, 32}}, {1, {bits, 32}}, {0, {bits, 32}}};
    return header;
}

} // namespace

TEST(estimation, least_squares_error_is_the_noise_over_the_pilot_energy)
{
    for (const int tx : {2, 7}) {
        const frame_layout layout(link_config(tx, {1}, 64, {}, 20e6, 8));
        const double expected = 0.05 * tx / std::max(tx, 4);
        const auto [error, stated] = measured_and_stated_error(layout, false, 8, 0.05F);
        EXPECT_NEAR(error / expected, 1, 0.04);
        EXPECT_NEAR(stated / expected, 1, 1e-4);
    }
}

TEST(estimation, mmse_error_is_that_of_the_wiener_filter_which_knows_the_profile)
{
    const frame_layout layout(link_config(4, {1}, 64, {}, 20e6, 8));
    for (const auto& [width, noise] : {std::pair(8.0, 0.05F), {2.56, 0.01F}}) {
        Eigen::MatrixXd R(52, 52); // the window's offset turns the tones, and changes no error
        for (int k = 0; k < 52; ++k)
            for (int l = 0; l < 52; ++l) {
                const double x = pi * width * (layout.data_tones[k] - layout.data_tones[l]) / 64;
                R(k, l) = k == l ? 1 : std::sin(x) / x;
            }
        const Eigen::MatrixXd loaded = R + noise * Eigen::MatrixXd::Identity(52, 52);
        const double expected = (R - R * loaded.inverse() * R).trace() / 52;
        const auto [error, stated] = measured_and_stated_error(layout, true, width, noise);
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
        const auto made =
            design_combining(two_streams_and_a_stranger(2), 0, method, G.data(), 1, 3, 0.1F);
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
    frame_header header = two_streams_and_a_stranger(4);
    header.streams[1].mcs = {};
    const signal G = random.normal(8);
    const combining made = design_combining(header, 0, detector::ml, G.data(), 1, 2, 0.5F);
    ASSERT_TRUE(made.joint);
    constexpr size_t count = 40;
    signals received = random.normals(2, count);
    signals combined = received;
    made.weights.apply(pointers(received).data(), pointers(combined).data(), count);
    std::vector<int8_t> planes(4 * count);
    demap_jointly(made.layers, 0, {combined[0].data(), combined[1].data()}, count, 1,
                  planes.data());

    const coding::constellation points(4);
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
