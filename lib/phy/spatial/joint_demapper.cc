// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/joint_demapper.h"

#include "kernels/qam.h"

#include <algorithm>
#include <array>
#include <limits>

namespace gr::mumimo::phy {

namespace {

constexpr float far = std::numeric_limits<float>::max();
using cell = std::array<cf, max_layers>;

/// A depth-first search of one cell's symbols.
class search
{
public:
    search(const std::vector<joint_layer>& layers, size_t first)
        : d_layers(layers.data()), d_first(first), d_depth(layers.size()),
          d_tones(layers[0].filtered->sinr.size())
    {
        for (size_t i = 0; i < d_depth; ++i) {
            const coding::constellation& points = d_layers[i].points;
            d_points.emplace_back();
            for (unsigned label = 0; label < 1U << static_cast<unsigned>(points.bits()); ++label)
                d_points.back().push_back(points.point(label));
        }
    }

    size_t labels(size_t level) const { return d_points[level].size(); }

    /// The least cost of all continuations, given this level's label.
    float cost(size_t level, size_t label, cell seen, size_t tone) const
    {
        const cf point = d_points[level][label];
        const float own = d_layers[level].filtered->sinr[tone] * std::norm(seen[level] - point);
        const size_t next = level + 1;
        for (size_t i = next; i < std::min(d_depth, seen.size()); ++i)
            seen[i] -= d_layers[i].filtered->leak[(d_first + level) * d_tones + tone] * point;
        if (next + 1 >= std::min(d_depth, seen.size()))
            return own + d_layers[next].filtered->sinr[tone] * nearest(next, seen[next]);
        float least = far;
        for (size_t each = 0; each < labels(next); ++each)
            least = std::min(least, cost(next, each, seen, tone));
        return own + least;
    }

private:
    /// The last layer needs no search: the squared distance to its nearest point.
    float nearest(size_t level, cf value) const
    {
        const int bits = d_layers[level].points.bits();
        if (bits == 1)
            return std::min(std::norm(value - d_points[level][0]),
                            std::norm(value - d_points[level][1]));
        const float step = d_layers[level].points.half_step();
        const auto edge = static_cast<float>((1 << (bits / 2)) - 1);
        const auto miss = [&](float x) {
            return x - step * std::clamp(2 * std::floor(x / (2 * step)) + 1, -edge, edge);
        };
        return std::norm(cf(miss(value.real()), miss(value.imag())));
    }

    const joint_layer* d_layers;
    size_t d_first;
    size_t d_depth;
    size_t d_tones;
    std::vector<std::vector<cf>> d_points;
};

} // namespace

void demap_jointly(const std::vector<joint_layer>& layers, size_t first, const uint16_t* tones,
                   size_t count, float scale, int8_t* planes)
{
    const search tree(layers, first);
    const auto bits = static_cast<size_t>(layers[0].points.bits());
    constexpr auto limit = static_cast<float>(kernels::llr_limit);
    for (size_t n = 0; n < count; ++n) {
        cell seen;
        for (size_t i = 0; i < layers.size(); ++i)
            seen[i] = layers[i].symbols[n];
        std::array<float, size_t{2} * coding::constellation::max_bits> least{}; // [bit][its value]
        least.fill(far);
        for (size_t label = 0; label < tree.labels(0); ++label) {
            const float cost = tree.cost(0, label, seen, tones[n]);
            for (size_t b = 0; b < bits; ++b) {
                float& entry = least[2 * b + ((label >> b) & 1U)];
                entry = std::min(entry, cost);
            }
        }
        for (size_t b = 0; b < bits; ++b) {
            const float llr = kernels::llr_scale * scale * (least[2 * b + 1] - least[2 * b]);
            planes[b * count + n] = static_cast<int8_t>(std::lrint(std::clamp(llr, -limit, limit)));
        }
    }
}

} // namespace gr::mumimo::phy
