// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/combiner.h"

#include "phy/widely_linear.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::mumimo::phy {

namespace {

constexpr int most = link_config::max_rx_antennas;
using vector = Eigen::Matrix<cd, Eigen::Dynamic, 1, 0, most, 1>;
using square = Eigen::Matrix<cd, Eigen::Dynamic, Eigen::Dynamic, 0, most, most>;
using columns =
    Eigen::Matrix<cd, Eigen::Dynamic, Eigen::Dynamic, 0, most, link_config::max_tx_antennas + 1>;

/// What a filter does about another stream.
enum class stance : uint8_t {
    ignore,   ///< it is absent, or cancelled before or after the filter
    suppress, ///< as much as the noise allows
    null,
    suffer, ///< the filter may not heed it
};

/// One layer's stance towards every stream.
using stances = std::vector<stance>;

stances towards_private(const frame_header& header, size_t stream, detector method, bool joint)
{
    const stream_entry& self = header.streams[stream];
    stances list;
    for (size_t j = 0; j < header.streams.size(); ++j) {
        const stream_entry& other = header.streams[j];
        const bool own = other.user == self.user;
        const bool earlier = j < stream;
        const bool cancelled = earlier && (self.mcs.modulo || (own && method >= detector::sic));
        if (j == stream || !other.mcs.used() || cancelled)
            list.push_back(stance::ignore);
        else if (self.mcs.modulo) // the transmitter computed its feedback through this very rule
            list.push_back(own ? stance::null : stance::suffer);
        else
            list.push_back(own && (method == detector::zf || joint) ? stance::null
                                                                    : stance::suppress);
    }
    const bool common_stays = header.common.used() && !header.shares_common(self.user);
    list.push_back(common_stays ? stance::suffer : stance::ignore);
    return list;
}

stances towards_common(const frame_header& header)
{
    const stance each =
        header.combiner == common_combiner::mmse ? stance::suppress : stance::suffer;
    stances list;
    for (const stream_entry& entry : header.streams)
        list.push_back(entry.mcs.used() ? each : stance::ignore);
    list.push_back(stance::ignore);
    return list;
}

/// How much of a stream's power a filter is designed against. A null is 160 dB, and never singular.
double heeded(stance kind, double power)
{
    return kind == stance::suppress ? 1 : kind == stance::null ? 1e8 / (1 + power) : 0;
}

/// The usual case, by the adjugate.
vector filter_of_two(const columns& gains, Eigen::Index stream, const stances& list)
{
    double first = 1;
    double second = 1;
    cd cross;
    for (Eigen::Index j = 0; j < gains.cols(); ++j) {
        const double weight = heeded(list[j], squared(gains(0, j)) + squared(gains(1, j)));
        first += weight * squared(gains(0, j));
        second += weight * squared(gains(1, j));
        cross += weight * gains(0, j) * std::conj(gains(1, j));
    }
    vector w(2);
    w[0] = second * gains(0, stream) - cross * gains(1, stream);
    w[1] = first * gains(1, stream) - std::conj(cross) * gains(0, stream);
    return w;
}

/// `gains` are in units of the noise. Returns w for the output w^H y, at any scale.
vector filter(const columns& gains, Eigen::Index stream, const stances& list)
{
    if (gains.rows() == 1)
        return gains.col(stream);
    if (gains.rows() == 2)
        return filter_of_two(gains, stream, list);
    square covariance = square::Identity(gains.rows(), gains.rows());
    for (Eigen::Index j = 0; j < gains.cols(); ++j)
        if (const double weight = heeded(list[j], gains.col(j).squaredNorm()); weight != 0)
            covariance.noalias() += weight * gains.col(j) * gains.col(j).adjoint();
    return covariance.llt().solve(gains.col(stream));
}

double sinr_of(const vector& w, const columns& gains, Eigen::Index stream, const stances& list)
{
    double rest = w.squaredNorm();
    for (Eigen::Index j = 0; j < gains.cols(); ++j)
        if (list[j] != stance::ignore)
            rest += squared(w.dot(gains.col(j)));
    return squared(w.dot(gains.col(stream))) / rest;
}

vector best_antenna(const columns& gains, Eigen::Index stream, const stances& list)
{
    vector best = vector::Unit(gains.rows(), 0);
    for (Eigen::Index r = 1; r < gains.rows(); ++r) {
        const vector one = vector::Unit(gains.rows(), r);
        if (sinr_of(one, gains, stream, list) > sinr_of(best, gains, stream, list))
            best = one;
    }
    return best;
}

/// One tone's, in units of the noise.
columns gains_at(const cf* precoded, size_t tone, size_t antennas, size_t streams, double scale)
{
    const auto rows = static_cast<Eigen::Index>(antennas);
    const auto width = static_cast<Eigen::Index>(streams + 1);
    return scale * Eigen::MatrixXcf::Map(precoded + tone * rows * width, width, rows)
                       .transpose()
                       .cast<cd>();
}

/// Scales a filter to unit gain, and makes it a layer's on one tone. False where nothing arrives:
/// the weights and the SINR then stay zero.
bool adopt(combining& made, size_t index, size_t tone, vector& w, const columns& gains,
           Eigen::Index stream, const stances& list, double scale)
{
    const cd gain = w.dot(gains.col(stream));
    if (!std::isnormal(squared(gain)))
        return false;
    w /= std::conj(gain);
    made.layers[index].sinr[tone] = static_cast<float>(sinr_of(w, gains, stream, list));
    for (Eigen::Index r = 0; r < w.size(); ++r)
        made.weights.set(index, r, tone, cf(scale * std::conj(w[r])));
    return true;
}

/// Lists the layers, with room for their results.
combining plan_layers(const frame_header& header, size_t user, detector method, size_t tones,
                      size_t antennas)
{
    combining made;
    const auto add = [&](size_t stream, size_t port, const coding::mcs& scheme, size_t cancels) {
        made.layers.push_back(
            {stream, port, scheme, std::vector<float>(tones), std::vector<cf>(cancels * tones)});
    };
    if (header.shares_common(user))
        add(header.streams.size(), antennas, header.common, 0);
    const size_t common = made.layers.size();
    size_t port = 0;
    int bits = 0;
    for (size_t j = 0; j < header.streams.size() && port < antennas; ++j) {
        const stream_entry& entry = header.streams[j];
        if (entry.user != static_cast<int>(user) || !entry.mcs.used())
            continue;
        bits += entry.mcs.bits;
        add(j, port++, entry.mcs, method >= detector::sic ? made.layers.size() : common);
    }
    made.joint = method == detector::ml && port > 1 && bits <= max_joint_bits;
    made.weights.reset(made.layers.size(), antennas, tones);
    return made;
}

} // namespace

detector detector_named(const std::string& name)
{
    const std::array<std::string, 4> names = {"zf", "mmse", "sic", "ml"};
    const auto* found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
        throw std::invalid_argument("detector must be zf, mmse, sic or ml; got '" + name + "'");
    return static_cast<detector>(found - names.begin());
}

combining design_combining(const frame_header& header, size_t user, detector method,
                           const cf* precoded, size_t tones, size_t antennas, float noise)
{
    if (header.real())
        return design_widely_linear(header, user, precoded, tones, antennas, noise);
    // What a modulo encoder sent cannot be rebuilt from its bits, and so cannot be cancelled.
    for (const stream_entry& entry : header.streams)
        if (entry.user == static_cast<int>(user) && entry.mcs.modulo)
            method = std::min(method, detector::mmse);
    combining made = plan_layers(header, user, method, tones, antennas);
    const size_t common = header.streams.size();
    std::vector<stances> lists;
    lists.reserve(made.layers.size());
    for (const layer& each : made.layers)
        lists.push_back(each.stream == common
                            ? towards_common(header)
                            : towards_private(header, each.stream, method, made.joint));

    const double scale = 1 / std::sqrt(static_cast<double>(noise));
    for (size_t k = 0; k < tones && !made.layers.empty(); ++k) {
        const columns gains = gains_at(precoded, k, antennas, common, scale);
        for (size_t l = 0; l < made.layers.size(); ++l) {
            layer& each = made.layers[l];
            const auto stream = static_cast<Eigen::Index>(each.stream);
            const bool select =
                each.stream == common && header.combiner == common_combiner::min_max;
            vector w =
                select ? best_antenna(gains, stream, lists[l]) : filter(gains, stream, lists[l]);
            if (!adopt(made, l, k, w, gains, stream, lists[l], scale))
                continue;
            for (size_t e = 0; e < each.leak.size() / tones; ++e)
                each.leak[e * tones + k] =
                    cf(w.dot(gains.col(static_cast<Eigen::Index>(made.layers[e].stream))));
        }
    }
    return made;
}

combining design_loaded_combining(const frame_layout& layout, const frame_loading& loading,
                                  size_t user, const cf* precoded, float noise, cf* filters)
{
    const size_t tones = layout.tones();
    const auto antennas = static_cast<size_t>(layout.rx_antennas[user]);
    combining made;
    made.weights.reset(antennas, antennas, tones);
    for (size_t port = 0; port < antennas; ++port)
        made.layers.push_back({port, port, {}, std::vector<float>(tones), {}});
    const double scale = 1 / std::sqrt(static_cast<double>(noise));
    const stance towards_rest = loading.matched ? stance::suffer : stance::suppress;
    stances list(layout.streams + 1);
    for (size_t k = 0; k < tones; ++k) {
        const frame_loading::subchannel* band = &loading.map[k / layout.subband * layout.streams];
        const columns gains = gains_at(precoded, k, antennas, layout.streams, scale);
        for (size_t j = 0, port = 0; j < layout.streams; ++j) {
            if (band[j].level == 0 || band[j].user != static_cast<int>(user))
                continue;
            for (size_t i = 0; i < layout.streams; ++i)
                list[i] = band[i].level == 0 || i == j || (i < j && loading.cancels(j))
                              ? stance::ignore
                              : towards_rest;
            const auto stream = static_cast<Eigen::Index>(j);
            vector w = filter(gains, stream, list);
            if (adopt(made, port++, k, w, gains, stream, list, scale) && filters != nullptr)
                Eigen::VectorXcf::Map(filters + (k * layout.streams + j) * antennas, w.size()) =
                    (scale * w.conjugate()).cast<cf>();
        }
    }
    return made;
}

} // namespace gr::mumimo::phy
