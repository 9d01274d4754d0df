// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/combiner.h"

#include "kernels/elementwise.h"
#include "kernels/require.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::mumimo::phy {

namespace {

constexpr int most = max_layers;
/// What the antennas see of one stream, or a filter. Sizes known when compiling are far faster.
template <int Rows>
using vector = Eigen::Matrix<cd, Rows, 1, 0, Rows == Eigen::Dynamic ? most : Rows, 1>;
template <int Rows>
using columns = std::vector<vector<Rows>>;

/// What a filter does about another stream.
enum class stance : uint8_t {
    ignore,   ///< it is absent, or the transmitter has cancelled it
    cancel,   ///< the decoder will, after the filter
    suppress, ///< as much as the noise allows
    null,
    suffer, ///< the filter may not heed it
};

/// One layer's stance towards every stream.
using stances = std::array<stance, link_config::max_streams + 1>;

stances towards_private(const frame_header& header, size_t band, size_t stream, detector method,
                        bool joint)
{
    const allocation& self = header.at(band, stream);
    const size_t privates = header.privates();
    stances list{};
    for (size_t j = 0; j < privates; ++j) {
        const allocation& other = header.at(band, j);
        const bool own = other.user == self.user;
        if (j == stream || !other.used() || (j < stream && self.cancels()))
            list[j] = stance::ignore;
        else if (self.cancels())
            list[j] = header.filter == agreed_filter::mmse             ? stance::suppress
                      : header.filter == agreed_filter::nulling && own ? stance::null
                                                                       : stance::suffer;
        // Which copy of a point was sent cannot be told from its bits.
        else if (j < stream && own && method >= detector::sic && !other.tiles())
            list[j] = stance::cancel;
        else
            list[j] = own && (method == detector::zf || joint) ? stance::null : stance::suppress;
    }
    for (size_t j = privates; j < header.columns(); ++j)
        if (header.at(band, j).used())
            list[j] = j == header.common_of(self.user) && header.shares_common(self.user)
                          ? stance::cancel
                          : stance::suffer;
    return list;
}

stances towards_common(const frame_header& header, size_t band, size_t stream)
{
    stances list{};
    for (size_t j = 0; j < header.columns(); ++j)
        if (j != stream && header.at(band, j).used())
            list[j] = header.combiner == common_combiner::mmse ? stance::suppress : stance::suffer;
    return list;
}

/// How much of a stream's power a filter is designed against. A null is 160 dB, and never singular.
double heeded(stance kind, double power)
{
    return kind == stance::suppress ? 1 : kind == stance::null ? 1e8 / (1 + power) : 0;
}

/// The usual case, by the adjugate.
vector<2> filter_of_two(const columns<2>& gains, size_t stream, const stances& list)
{
    double first = 1;
    double second = 1;
    cd cross;
    for (size_t j = 0; j < gains.size(); ++j) {
        if (list[j] != stance::suppress && list[j] != stance::null)
            continue;
        const double weight = heeded(list[j], squared(gains[j][0]) + squared(gains[j][1]));
        first += weight * squared(gains[j][0]);
        second += weight * squared(gains[j][1]);
        cross += weight * gains[j][0] * std::conj(gains[j][1]);
    }
    return {second * gains[stream][0] - cross * gains[stream][1],
            first * gains[stream][1] - std::conj(cross) * gains[stream][0]};
}

/// `gains` are in units of the noise. Returns w for the output w^H y, at any scale.
template <int Rows>
vector<Rows> filter(const columns<Rows>& gains, size_t stream, const stances& list)
{
    if constexpr (Rows == 1) {
        return gains[stream];
    } else if constexpr (Rows == 2) {
        return filter_of_two(gains, stream, list);
    } else {
        using square = Eigen::Matrix<cd, Rows, Rows, 0, most, most>;
        square covariance = square::Identity(gains[0].size(), gains[0].size());
        for (size_t j = 0; j < gains.size(); ++j)
            if (const double weight = heeded(list[j], gains[j].squaredNorm()); weight != 0)
                covariance.noalias() += weight * gains[j] * gains[j].adjoint();
        return covariance.llt().solve(gains[stream]);
    }
}

template <int Rows>
double sinr_of(const vector<Rows>& w, const columns<Rows>& gains, size_t stream,
               const stances& list)
{
    if constexpr (Rows == 1) { // the filter then scales all alike
        double rest = 1;
        for (size_t j = 0; j < gains.size(); ++j)
            rest += list[j] > stance::cancel ? squared(gains[j][0]) : 0;
        return squared(gains[stream][0]) / rest;
    }
    double rest = w.squaredNorm();
    for (size_t j = 0; j < gains.size(); ++j)
        if (list[j] > stance::cancel)
            rest += squared(w.dot(gains[j]));
    return squared(w.dot(gains[stream])) / rest;
}

template <int Rows>
vector<Rows> best_antenna(const columns<Rows>& gains, size_t stream, const stances& list)
{
    const Eigen::Index rows = gains[0].size();
    vector<Rows> best = vector<Rows>::Unit(rows, 0);
    for (Eigen::Index r = 1; r < rows; ++r) {
        const vector<Rows> one = vector<Rows>::Unit(rows, r);
        if (sinr_of(one, gains, stream, list) > sinr_of(best, gains, stream, list))
            best = one;
    }
    return best;
}

/// One tone's, in units of the noise. For real symbols, the antennas' real and imaginary parts are
/// rows of their own: the widely linear filter of Xiao, Tafazolli, Moessner and Gluhak, (14).
template <int Rows>
void read_gains(const cf* precoded, Eigen::Index antennas, double scale, bool real,
                columns<Rows>& gains)
{
    for (Eigen::Index r = 0; r < antennas; ++r)
        for (vector<Rows>& each : gains) {
            const cd gain = scale * cd(*precoded++);
            each[r] = real ? gain.real() : gain;
            if (Rows != 1 && real)
                each[antennas + r] = gain.imag();
        }
}

/// Scales a filter to unit gain, and makes it a layer's on one tone. Where nothing arrives, the
/// weights and the SINR stay zero.
template <int Rows>
void adopt(combiner& made, size_t index, size_t band, size_t tone, vector<Rows> w,
           const columns<Rows>& gains, const stances& list, double scale)
{
    layer& each = made.layers[index];
    const cd gain = w.dot(gains[each.stream[band]]);
    if (!std::isnormal(squared(gain)))
        return;
    w *= gain * (1 / squared(gain));
    each.sinr[tone] = static_cast<float>(sinr_of(w, gains, each.stream[band], list));
    const bool real = Rows != 1 && made.real;
    for (Eigen::Index r = 0, rx = w.size() / (real ? 2 : 1); r < rx; ++r)
        made.weights.set(index, r, tone,
                         cf(scale * std::conj(real ? w[r] + cd(0, 1) * w[rx + r] : w[r])));
    for (size_t e = 0; e * each.sinr.size() < each.leak.size(); ++e)
        if (const int j = made.layers[e].stream[band]; j >= 0 && list[j] == stance::cancel)
            each.leak[e * each.sinr.size() + tone] = cf(w.dot(gains[j]));
}

template <int Rows>
void design_filters(combiner& made, const frame_header& header, const std::vector<size_t>& starts,
                    detector method, const cf* precoded, double scale)
{
    const auto antennas = static_cast<Eigen::Index>(made.weights.inputs());
    columns<Rows> gains(header.columns(), vector<Rows>::Zero(antennas * (made.real ? 2 : 1)));
    const bool selects = header.combiner == common_combiner::min_max;
    const auto privates = static_cast<int>(header.privates());
    std::array<stances, max_layers + 1> lists{};
    for (size_t band = 0; band + 1 < starts.size(); ++band) {
        size_t count = 0;
        for (size_t l = 0; l < made.layers.size(); ++l)
            if (const int stream = made.layers[l].stream[band]; stream >= 0) {
                lists.at(l) = stream >= privates
                                  ? towards_common(header, band, stream)
                                  : towards_private(header, band, stream, method, made.joint[band]);
                count = l + 1;
            }
        for (size_t k = starts[band]; k < starts[band + 1] && count != 0; ++k) {
            read_gains(precoded + k * antennas * gains.size(), antennas, scale, made.real, gains);
            for (size_t l = 0; l < count; ++l)
                if (const int stream = made.layers[l].stream[band]; stream >= 0)
                    adopt(made, l, band, k,
                          selects && stream >= privates ? best_antenna(gains, stream, lists[l])
                                                        : filter(gains, stream, lists[l]),
                          gains, lists[l], scale);
        }
    }
}

/// Lists the layers, with room for their results.
void list_layers(combiner& made, const frame_grid& grid, const frame_header& header, size_t user,
                 detector method, size_t tones)
{
    const auto add = [&](size_t port, bool imaginary, size_t cancels) {
        made.layers.push_back({port, imaginary, std::vector<int>(grid.bands(), -1),
                               std::vector<float>(tones), std::vector<cf>(cancels * tones)});
    };
    if (header.shares_common(user))
        add(grid.rx_antennas[user], false, 0);
    const size_t first = made.layers.size();
    for (size_t band = 0; band < grid.bands(); ++band) {
        if (first != 0 && header.at(band, header.common_of(user)).used())
            made.layers[0].stream[band] = static_cast<int>(header.common_of(user));
        size_t count = 0;
        int bits = 0;
        for (size_t j = 0, privates = header.privates(); j < privates; ++j) {
            const allocation& each = header.at(band, j);
            if (each.user != static_cast<int>(user))
                continue;
            if (first + count == made.layers.size())
                add(made.real ? count / 2 : count, made.real && count % 2 == 1,
                    first + (method >= detector::sic ? count : 0));
            made.layers[first + count++].stream[band] = static_cast<int>(j);
            bits += each.tiles() ? max_joint_bits + 1 : each.bits;
        }
        made.joint.push_back(method == detector::ml && count > 1 && bits <= max_joint_bits);
    }
}

} // namespace

detector detector_named(const std::string& name, const frame_grid& grid, size_t user)
{
    const std::array<std::string, 4> names = {"zf", "mmse", "sic", "ml"};
    const auto* found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "detector must be zf, mmse, sic or ml; got '" + name + "'");
    const auto method = static_cast<detector>(found - names.begin());
    require(method < detector::sic || grid.span != codeword_span::user ||
                grid.rx_antennas.at(user) == 1,
            "detector " + name +
                " decodes a user's streams one by one, but with subbands a version 1 frame has "
                "one codeword across them all. Use mmse or zf.");
    return method;
}

combiner::combiner(const frame_grid& grid, const frame_header& header, size_t user, detector method,
                   const cf* precoded, float noise, bool by_row)
    : real(header.real)
{
    const std::vector<size_t>& starts = by_row ? grid.row_starts : grid.band_starts;
    list_layers(*this, grid, header, user, method, starts.back());
    weights.reset(layers.size(), grid.rx_antennas[user], starts.back());
    const double scale = std::sqrt((real ? 2.0 : 1.0) / noise); // each axis has half the noise
    const size_t rows = weights.inputs() * (real ? 2 : 1);
    const auto design = rows == 1   ? design_filters<1>
                        : rows == 2 ? design_filters<2>
                                    : design_filters<Eigen::Dynamic>;
    design(*this, header, starts, method, precoded, scale);
}

combiner::combiner(const frame_grid& grid, const frame_estimate& estimate, size_t user,
                   detector method)
    : combiner(grid, estimate.header, user, method, estimate.precoded.data(), estimate.sync.noise)
{
    const size_t count = std::min(estimate.segments, grid.payload_symbols);
    if (count < 2 || layers.empty())
        return;
    std::vector<cf> then(estimate.precoded.size());
    segment_starts.push_back(0);
    for (size_t n = 0, first = 0; n < count; ++n) {
        const size_t end = (n + 1) * grid.payload_symbols / count;
        const float time = (grid.time_of(grid.first_payload() + first) +
                            grid.time_of(grid.first_payload() + end - 1)) /
                           2;
        kernels::add_scaled(estimate.precoded.data(), estimate.drift.data(), time, then.data(),
                            then.size());
        kernels::add_scaled(then.data(), estimate.bend.data(), time * time, then.data(),
                            then.size());
        segments.emplace_back(grid, estimate.header, user, method, then.data(),
                              estimate.sync.noise);
        segment_starts.push_back(end * grid.tones());
        first = end;
    }
}

void combiner::apply(const cf* const* antennas, cf* const* ports, size_t cells,
                     std::vector<cf>& scratch) const
{
    scratch.resize(real ? layers.size() * cells : 0);
    std::array<cf*, max_layers> filtered{};
    for (size_t l = 0; l < layers.size(); ++l)
        filtered[l] = real ? &scratch[l * cells] : ports[layers[l].port];
    for_each_segment(cells, [&](const combiner& filters, size_t first, size_t count) {
        std::array<const cf*, link_config::max_rx_antennas> in{};
        std::array<cf*, max_layers> out{};
        for (size_t r = 0; r < weights.inputs(); ++r)
            in[r] = antennas[r] + first;
        for (size_t l = 0; l < layers.size(); ++l)
            out[l] = filtered[l] + first;
        filters.weights.apply(in.data(), out.data(), count);
    });
    for (size_t l = 0; l < layers.size() && real; l += 2)
        for (size_t n = 0; n < cells; ++n)
            ports[l / 2][n] = {filtered[l][n].real(),
                               l + 1 < layers.size() ? filtered[l + 1][n].real() : 0};
}

} // namespace gr::mumimo::phy
