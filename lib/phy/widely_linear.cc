// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/widely_linear.h"

#include <Eigen/Cholesky>

namespace gr::mumimo::phy {

namespace {

constexpr int most_axes = 2 * link_config::max_rx_antennas;
using real_square = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, most_axes, most_axes>;
using real_vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, most_axes, 1>;

} // namespace

void unfold_real(const frame_layout& layout, cf* payload)
{
    const size_t tones = layout.tones();
    const size_t pairs = layout.payload_symbols / 2;
    const auto up = static_cast<float>(M_SQRT2);
    std::fill(payload + 2 * pairs * tones, payload + layout.payload_cells(), cf());
    for (size_t s = pairs; s-- > 0;)
        for (size_t k = 0; k < tones; ++k) {
            const cf cell = payload[s * tones + k];
            payload[2 * s * tones + k] = up * cell.real();
            payload[(2 * s + 1) * tones + k] = up * cell.imag();
        }
}

void fold_real(const frame_layout& layout, const cf* payload, cf* cells)
{
    const size_t tones = layout.tones();
    const auto down = static_cast<float>(M_SQRT1_2);
    for (size_t s = 0; s < layout.payload_symbols / 2; ++s)
        for (size_t k = 0; k < tones; ++k)
            cells[s * tones + k] = down * cf(payload[2 * s * tones + k].real(),
                                             payload[(2 * s + 1) * tones + k].real());
}

combining design_widely_linear(const frame_header& header, size_t user, const cf* precoded,
                               size_t tones, size_t antennas, float noise)
{
    combining made;
    const size_t streams = header.streams.size();
    for (size_t j = 0; j < streams && made.layers.size() < 2 * antennas; ++j) {
        const auto& [owner, scheme] = header.streams[j];
        const size_t place = made.layers.size();
        if (owner == static_cast<int>(user) && scheme.used())
            made.layers.push_back(
                {j, place / 2, scheme, std::vector<float>(tones), {}, place % 2 == 1});
    }
    made.weights.reset(made.layers.size(), antennas, tones);

    const auto rx = static_cast<Eigen::Index>(antennas);
    const double scale = std::sqrt(2 / static_cast<double>(noise)); // each axis has half the noise
    for (size_t k = 0; k < tones && !made.layers.empty(); ++k) {
        const auto gains = [&](size_t stream) {
            real_vector axes(2 * rx);
            for (Eigen::Index r = 0; r < rx; ++r) {
                const cf gain = precoded[(k * antennas + r) * (streams + 1) + stream];
                axes[r] = scale * gain.real();
                axes[rx + r] = scale * gain.imag();
            }
            return axes;
        };
        for (size_t l = 0; l < made.layers.size(); ++l) {
            real_square rest = real_square::Identity(2 * rx, 2 * rx);
            for (size_t j = 0; j < streams; ++j)
                if (j != made.layers[l].stream && header.streams[j].mcs.used())
                    rest.noalias() += gains(j) * gains(j).transpose();
            const real_vector own = gains(made.layers[l].stream);
            const real_vector w = rest.llt().solve(own);
            const double sinr = w.dot(own);
            if (!std::isnormal(static_cast<float>(sinr)) || sinr < 0)
                continue;
            made.layers[l].sinr[k] = static_cast<float>(sinr);
            for (Eigen::Index r = 0; r < rx; ++r)
                made.weights.set(l, r, k, cf(cd(w[r], -w[rx + r]) * (scale / sinr)));
        }
    }
    return made;
}

} // namespace gr::mumimo::phy
