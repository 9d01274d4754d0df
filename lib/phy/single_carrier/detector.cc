// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/single_carrier/detector.h"

#include "phy/frame/sequences.h"
#include "phy/spatial/space_time_matrix.h"

#include <Eigen/Cholesky>

namespace gr::mumimo::phy {

namespace {

using Eigen::Index;
using Eigen::MatrixXcf;

struct learnt_filter {
    MatrixXcf weights; ///< [sample, symbol]
    Eigen::ArrayXf sinr;
};

/// `gains` is [sample, symbol]. `heard` and `sent` hold a pilot block in each column.
learnt_filter select_samples(const MatrixXcf& gains, const MatrixXcf& heard, const MatrixXcf& sent)
{
    Index start = 0;
    for (Index n = 1; n + gains.cols() <= gains.rows(); ++n)
        if (gains.diagonal(-n).squaredNorm() > gains.diagonal(-start).squaredNorm())
            start = n;
    learnt_filter made{MatrixXcf::Zero(gains.rows(), gains.cols()),
                       Eigen::ArrayXf::Zero(gains.cols())};
    for (Index i = 0; i < gains.cols(); ++i) {
        const cf gain = gains(start + i, i);
        const float error = (heard.row(start + i) - gain * sent.row(i)).squaredNorm();
        if (!std::isnormal(std::norm(gain)))
            continue;
        made.weights(start + i, i) = 1.0F / gain;
        made.sinr[i] =
            static_cast<float>(sent.cols() - 2) / std::max(error / std::norm(gain), 1e-9F);
    }
    return made;
}

/// The unbiased MMSE filter.
learnt_filter combine_samples(const MatrixXcf& gains, const MatrixXcf& heard, const MatrixXcf& sent,
                              float noise)
{
    // What the fit leaves includes the other users, and echoes from beyond the guard.
    const Index spare = heard.rows() * (sent.cols() - sent.rows());
    if (spare > 0)
        noise = std::max(noise, (heard - gains * sent).squaredNorm() / static_cast<float>(spare));
    const Eigen::MatrixXcd scaled = gains.cast<cd>() / std::sqrt(noise);
    const auto identity = Eigen::MatrixXcd::Identity(gains.cols(), gains.cols());
    const Eigen::MatrixXcd error = (scaled.adjoint() * scaled + identity).llt().solve(identity);
    const Eigen::ArrayXd missed = error.diagonal().real();
    const Eigen::VectorXd unbias = 1 / ((1 - missed).max(1e-6) * std::sqrt(noise));
    const double pilot_noise = static_cast<double>(sent.rows()) / static_cast<double>(sent.cols());
    return {(scaled * error * unbias.asDiagonal()).conjugate().cast<cf>(),
            ((1 / missed - 1) / (1 + pilot_noise)).cast<float>()};
}

} // namespace

single_carrier_detector::single_carrier_detector(const frame_grid& grid, int user)
    : d_grid(grid), d_user(user), d_slots(grid), d_header_codec(grid),
      d_forward(d_slots.heard, kernels::fft::direction::forward),
      d_backward(d_slots.heard, kernels::fft::direction::backward)
{
}

/// A block and its guard see a cyclic convolution, so the header is equalised by bins.
header_codec::outcome single_carrier_detector::read_header(const cf* const* cells,
                                                           frame_estimate& estimate)
{
    const frame_sync& sync = estimate.sync;
    if (!std::isnormal(sync.noise))
        return header_codec::outcome::undecodable;
    estimate.channel = sync.taps;
    estimate.channel_error = sync.tap_error;
    const size_t size = d_slots.heard;
    std::vector<cf> symbols;
    std::vector<float> sinr;
    const size_t antennas = d_grid.rx_antennas[d_user];
    for (size_t b = 0; b < d_grid.header_symbols; ++b) {
        cf* bins = d_backward.input();
        std::fill_n(bins, size, cf());
        std::vector<float> powers(size);
        std::vector<cf> gains(size);
        for (size_t r = 0; r < antennas; ++r) {
            std::fill_n(d_forward.input(), size, cf());
            for (size_t t = 0; t < d_grid.tx; ++t) {
                const cf weight = beam(d_grid, b, t);
                for (size_t l = 0; l < d_grid.taps; ++l)
                    d_forward.input()[l] += weight * sync.taps[(l * antennas + r) * d_grid.tx + t];
            }
            std::copy_n(d_forward.execute(), size, gains.data());
            std::copy_n(cells[r] + b * size, size, d_forward.input());
            const cf* heard = d_forward.execute();
            for (size_t k = 0; k < size; ++k) {
                powers[k] += squared(gains[k]);
                bins[k] += heard[k] * std::conj(gains[k]);
            }
        }
        float gain = 0;
        float missed = 0;
        for (size_t k = 0; k < size; ++k) {
            const float total = powers[k] + sync.noise;
            gain += powers[k] / total;
            missed += sync.noise / total;
            bins[k] /= total;
        }
        const cf* equalised = d_backward.execute();
        for (size_t n = 0; n < d_grid.tones(); ++n)
            symbols.push_back(gain > 0 ? equalised[n] / gain : cf());
        sinr.resize(symbols.size(), gain / missed);
    }
    return d_header_codec.decode(0, symbols.data(), sinr.data(), estimate.header);
}

combiner single_carrier_detector::detect(const cf* const* cells, const frame_estimate& estimate,
                                         cf* const* out)
{
    combiner made;
    made.joint.push_back(false);
    for (size_t stream = 0; stream < d_grid.streams; ++stream)
        if (const size_t r = made.layers.size(); estimate.header.at(0, stream).user == d_user)
            made.layers.push_back({r,
                                   false,
                                   {static_cast<int>(stream)},
                                   detect_stream(cells[r], estimate, stream, out[r]),
                                   {}});
    return made;
}

/// Returns each place's SINR.
std::vector<float> single_carrier_detector::detect_stream(const cf* cells,
                                                          const frame_estimate& estimate,
                                                          size_t stream, cf* out)
{
    const auto pilots = static_cast<Index>(d_grid.pilot_symbols);
    MatrixXcf sent(d_grid.tones(), pilots);
    dedicated_pilots(d_grid, stream, sent.data());
    cells += d_grid.header_symbols * d_slots.heard;
    const MatrixXcf heard = MatrixXcf::Map(cells, static_cast<Index>(d_slots.heard), pilots);
    const MatrixXcf gains = heard * sent.adjoint() / static_cast<float>(pilots);
    learnt_filter filter = estimate.header.combiner == common_combiner::min_max
                               ? select_samples(gains, heard, sent)
                               : combine_samples(gains, heard, sent, estimate.sync.noise);
    if (!filter.weights.allFinite() || !filter.sinr.allFinite()) {
        filter.weights.setZero();
        filter.sinr.setZero();
    }
    const cf* payload = cells + heard.size();
    space_time_matrix({1, d_grid.tones()}, {1, d_slots.heard},
                      {filter.weights.data(), filter.weights.data() + filter.weights.size()})
        .apply(&payload, &out, d_grid.payload_symbols);
    return {filter.sinr.begin(), filter.sinr.end()};
}

} // namespace gr::mumimo::phy
