// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/estimator.h"

#include "phy/frame/sequences.h"
#include "phy/spatial/tone_smoother.h"

namespace gr::mumimo::phy {

estimator::estimator(const frame_grid& grid, size_t antennas, bool smooth)
    : d_grid(grid), d_antennas(antennas), d_header_codec(grid),
      d_header(d_header_codec.most_cells()), d_header_sinr(d_header.size()), d_column(grid.tones())
{
    if (smooth)
        d_smoother = std::make_shared<tone_smoother>(grid.row_tones, grid.fft_size, grid.prefix);
    for (size_t t = 0; t < grid.tx; ++t)
        for (size_t b = 0; b < grid.beams(); ++b)
            d_beams.push_back(beam(grid, b, t));
    for (size_t j = 0; j <= grid.streams; ++j)
        for (size_t s = 0; s < grid.pilot_symbols; ++s)
            d_covers.push_back(cover(s, j, grid.pilot_symbols));
    for (size_t c = 0; c < grid.comb; ++c) {
        std::vector<int> tones;
        for (size_t k = c; k < grid.tones(); k += grid.comb)
            tones.push_back(grid.data_tones[k]);
        d_to_rows.emplace_back().add(tones, 0, tones.size(), grid.row_tones, 2);
    }
    d_to_tones.add(grid.row_tones, 0, grid.rows(), grid.data_tones, 2);
    if (grid.combed) {
        std::vector<size_t> rows(grid.rows() + 1, grid.tones());
        for (size_t row = 0; row < grid.rows(); ++row)
            rows[row] = row * grid.comb;
        d_fits = {pilot_fit(grid, rows), pilot_fit(grid, grid.band_starts)};
    }
}

header_codec::outcome estimator::process(const cf* const* cells, frame_estimate& estimate)
{
    if (!std::isnormal(estimate.sync.noise))
        return header_codec::outcome::undecodable;
    estimate_channel(cells, estimate);
    const auto outcome =
        decode_header(cells, estimate.sync.noise + estimate.channel_error, estimate.header);
    if (outcome == header_codec::outcome::decoded && d_grid.combed)
        d_fits[estimate.header.smooth ? 1 : 0].estimate(d_grid, cells, d_antennas, estimate);
    else if (outcome == header_codec::outcome::decoded)
        estimate_precoded(cells, estimate);
    return outcome;
}

/// Also leaves the gains of the header's beams in d_opening.
void estimator::estimate_channel(const cf* const* cells, frame_estimate& estimate)
{
    const float noise = estimate.sync.noise;
    const auto rx = static_cast<Eigen::Index>(d_antennas);
    const auto tx = static_cast<Eigen::Index>(d_grid.tx);
    const auto beams = static_cast<Eigen::Index>(d_grid.beams());
    const auto few = static_cast<Eigen::Index>(d_grid.opening_beams());
    const auto weights = Eigen::MatrixXcf::Map(d_beams.data(), beams, tx);
    const float spread = static_cast<float>(tx) / static_cast<float>(beams);
    Eigen::MatrixXcf opening = sound(cells, 0, few);
    Eigen::MatrixXcf gains = opening;
    float share = 0.5F;
    float error = noise * spread;
    if (d_grid.closing_symbols != 0) {
        // The header follows one sounding, and the report wants the other. Each borrows from its
        // partner as far as noise explains their difference.
        gains = sound(cells, d_grid.first_closing(), beams);
        Eigen::MatrixXcf change = -opening;
        for (Eigen::Index r = 0; r < rx; ++r)
            change.middleCols(r * few, few) += gains.middleCols(r * beams, few);
        share = std::fmin(noise * static_cast<float>(change.size()) / change.squaredNorm(), 0.5F);
        const auto count = static_cast<float>(change.size());
        estimate.change =
            std::fmax(change.squaredNorm() / count - 2 * noise * (1 + 1 / std::sqrt(count)), 0.0F);
        estimate.relative_change = estimate.change * count / (opening.squaredNorm() + 1e-30F);
        opening += share * change;
        for (Eigen::Index r = 0; r < rx; ++r)
            gains.middleCols(r * beams, few) -= share * change.middleCols(r * few, few);
        error *= 1 - share * static_cast<float>(few) / static_cast<float>(beams);
    }
    Eigen::MatrixXcf paths(gains.rows(), rx * tx);
    for (Eigen::Index r = 0; r < rx; ++r)
        paths.middleCols(r * tx, tx) =
            spread * gains.middleCols(r * beams, beams).lazyProduct(weights.conjugate());
    estimate.channel_error = smoothed(paths, error, estimate.channel);
    if (share < 0.4F) {
        smoothed(opening, noise * (1 - share), d_opening);
    } else {
        d_opening.resize(opening.size());
        Eigen::MatrixXcf::Map(d_opening.data(), few, rx * gains.rows()) =
            weights.topRows(few).lazyProduct(
                Eigen::MatrixXcf::Map(estimate.channel.data(), tx, rx * gains.rows()));
    }
    for (cf& each : estimate.channel)
        each *= estimate.sync.turn;
}

/// The least-squares gains [row, (rx, beam)], from the sounding that begins at symbol `first`.
Eigen::MatrixXcf estimator::sound(const cf* const* cells, size_t first, size_t beams)
{
    Eigen::MatrixXcf gains(d_grid.rows(), d_antennas * beams);
    cf* column = gains.data();
    for (size_t r = 0; r < d_antennas; ++r)
        for (size_t b = 0; b < beams; ++b, column += d_grid.rows()) {
            const cf* points = pilot_points(d_grid, b / d_grid.comb);
            const cf* heard = cells[r] + (first + b / d_grid.comb) * d_grid.tones();
            for (size_t k = b % d_grid.comb, n = 0; k < d_grid.tones(); k += d_grid.comb)
                d_column[n++] = heard[k] * std::conj(points[k]);
            d_to_rows[b % d_grid.comb].apply(d_column.data(), 1, column);
        }
    return gains;
}

/// Returns the error that is left.
float estimator::smoothed(Eigen::MatrixXcf paths, float error, std::vector<cf>& channel) const
{
    if (d_smoother)
        error = d_smoother->smooth(paths, error);
    channel.resize(paths.size());
    Eigen::MatrixXcf::Map(channel.data(), paths.cols(), paths.rows()) = paths.transpose();
    return error;
}

header_codec::outcome estimator::decode_header(const cf* const* cells, float noise,
                                               frame_header& header)
{
    const size_t width = d_antennas * d_grid.opening_beams();
    d_on_tones.resize(d_grid.tones() * width);
    d_to_tones.apply(d_opening.data(), width, d_on_tones.data());
    for (size_t n = 0, count = d_grid.header_formats.size(); n < count; ++n) {
        const size_t format = (d_format + n) % count;
        equalise_header(cells, noise, d_header_codec.cells(format));
        const auto outcome =
            d_header_codec.decode(format, d_header.data(), d_header_sinr.data(), header);
        if (outcome != header_codec::outcome::undecodable) {
            d_format = format;
            return outcome;
        }
    }
    return header_codec::outcome::undecodable;
}

void estimator::equalise_header(const cf* const* cells, float noise, size_t count)
{
    const size_t tones = d_grid.tones();
    const size_t beams = d_grid.opening_beams();
    const size_t first = d_grid.first_header() * tones;
    // A tone's beam comes round again after `beams` symbols.
    for (size_t n = 0; n < std::min(count, beams * tones); ++n) {
        const size_t k = n % tones;
        const size_t b = header_beam(d_grid, n / tones, k);
        std::array<cf, link_config::max_rx_antennas> gains{};
        float power = 0;
        for (size_t r = 0; r < d_antennas; ++r) {
            gains[r] = d_on_tones[(k * d_antennas + r) * beams + b];
            power += squared(gains[r]);
        }
        for (size_t m = n; m < count; m += beams * tones) {
            cf sum;
            for (size_t r = 0; r < d_antennas; ++r)
                sum += std::conj(gains[r]) * cells[r][first + m];
            d_header[m] = power > 0 ? sum / power : cf();
            d_header_sinr[m] = power / noise;
        }
    }
}

/// Least squares only: a precoder may turn each tone as it likes, so neighbours tell nothing.
void estimator::estimate_precoded(const cf* const* cells, frame_estimate& estimate)
{
    const size_t columns = d_grid.streams + 1;
    const size_t symbols = d_grid.pilot_symbols;
    estimate.precoded.assign(d_grid.tones() * d_antennas * columns, cf());
    for (size_t j = 0; j < columns; ++j) {
        if (!estimate.header.sends(j))
            continue;
        const float scale = 1 / (estimate.header.boost(j) * static_cast<float>(symbols));
        for (size_t r = 0; r < d_antennas; ++r)
            for (size_t s = 0; s < symbols; ++s) {
                const cf* points = pilot_points(d_grid, d_grid.first_pilot() + s);
                const cf* heard = cells[r] + (d_grid.first_pilot() + s) * d_grid.tones();
                const cf weight = scale * d_covers[j * symbols + s];
                for (size_t k = 0; k < d_grid.tones(); ++k)
                    estimate.precoded[(k * d_antennas + r) * columns + j] +=
                        heard[k] * std::conj(weight * points[k]);
            }
    }
}

} // namespace gr::mumimo::phy
