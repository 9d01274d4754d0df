// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/estimator.h"

#include "phy/frame/sequences.h"
#include "phy/spatial/tone_smoother.h"

namespace gr::mumimo::phy {

estimator::estimator(const frame_grid& grid, size_t antennas, bool smooth)
    : d_grid(grid), d_antennas(antennas), d_header_codec(grid), d_header(d_header_codec.cells()),
      d_header_sinr(d_header.size()), d_column(grid.tones())
{
    if (smooth)
        d_smoother = std::make_shared<tone_smoother>(grid.data_tones, grid.fft_size, grid.prefix);
    for (size_t t = 0; t < grid.tx; ++t)
        for (size_t b = 0; b < grid.sounding_symbols; ++b)
            d_beams.push_back(beam(grid, b, t));
    for (size_t j = 0; j <= grid.streams; ++j)
        for (size_t s = 0; s < grid.pilot_symbols; ++s)
            d_covers.push_back(cover(s, j, grid.pilot_symbols));
}

header_codec::outcome estimator::process(const cf* const* cells, frame_estimate& estimate)
{
    if (!std::isnormal(estimate.sync.noise))
        return header_codec::outcome::undecodable;
    estimate_channel(cells, estimate);
    const auto outcome = decode_header(cells, estimate);
    if (outcome == header_codec::outcome::decoded)
        estimate_precoded(cells, estimate);
    return outcome;
}

/// The least-squares gain, on each tone, of the sender that weighted its pilots by `weights`.
void estimator::despread(const cf* cells, size_t first, size_t symbols, const cf* weights, cf* out)
{
    const size_t tones = d_grid.tones();
    const float energy = static_cast<float>(symbols) * squared(weights[0]);
    std::fill_n(out, tones, cf());
    for (size_t s = 0; s < symbols; ++s) {
        const cf* points = pilot_points(d_grid, first + s);
        const cf* received = cells + (first + s) * tones;
        const cf weight = weights[s] / energy;
        for (size_t k = 0; k < tones; ++k)
            out[k] += received[k] * std::conj(weight * points[k]);
    }
}

void estimator::estimate_channel(const cf* const* cells, frame_estimate& estimate)
{
    const size_t symbols = d_grid.sounding_symbols;
    const size_t tx = d_grid.tx;
    Eigen::MatrixXcf paths(d_grid.tones(), d_antennas * tx);
    for (size_t r = 0; r < d_antennas; ++r)
        for (size_t t = 0; t < tx; ++t)
            despread(cells[r], 0, symbols, &d_beams[t * symbols],
                     paths.data() + (r * tx + t) * d_grid.tones());
    estimate.channel_error =
        estimate.sync.noise * static_cast<float>(tx) / static_cast<float>(symbols);
    if (d_smoother)
        estimate.channel_error = d_smoother->smooth(paths, estimate.channel_error);
    estimate.channel.resize(paths.size());
    Eigen::MatrixXcf::Map(estimate.channel.data(), paths.cols(), paths.rows()) = paths.transpose();
}

header_codec::outcome estimator::decode_header(const cf* const* cells, frame_estimate& estimate)
{
    const size_t tones = d_grid.tones();
    const size_t tx = d_grid.tx;
    const float noise = estimate.sync.noise + estimate.channel_error;
    const size_t beams = d_grid.sounding_symbols;
    const size_t first = d_grid.first_header() * tones;
    // A tone's beam comes round again after `beams` symbols.
    for (size_t n = 0; n < std::min(d_header.size(), beams * tones); ++n) {
        const size_t k = n % tones;
        const size_t b = header_beam(d_grid, n / tones, k);
        std::array<cf, link_config::max_rx_antennas> gains{};
        float power = 0;
        for (size_t r = 0; r < d_antennas; ++r) {
            const cf* paths = &estimate.channel[(k * d_antennas + r) * tx];
            for (size_t t = 0; t < tx; ++t)
                gains[r] += paths[t] * d_beams[t * beams + b];
            power += squared(gains[r]);
        }
        for (size_t m = n; m < d_header.size(); m += beams * tones) {
            cf sum;
            for (size_t r = 0; r < d_antennas; ++r)
                sum += std::conj(gains[r]) * cells[r][first + m];
            d_header[m] = power > 0 ? sum / power : cf();
            d_header_sinr[m] = power / noise;
        }
    }
    return d_header_codec.decode(d_header.data(), d_header_sinr.data(), estimate.header);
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
        const float scale = 1 / estimate.header.boost(j);
        for (size_t r = 0; r < d_antennas; ++r) {
            despread(cells[r], d_grid.first_pilot(), symbols, &d_covers[j * symbols],
                     d_column.data());
            for (size_t k = 0; k < d_column.size(); ++k)
                estimate.precoded[(k * d_antennas + r) * columns + j] = scale * d_column[k];
        }
    }
}

} // namespace gr::mumimo::phy
