// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/rate_tables.h"

#include "coding/dirty_paper/shaping.h"
#include "kernels/require.h"

namespace gr::mumimo::control {

namespace {

constexpr size_t constellations = 11;
constexpr float syndrome_gap_db = 1.6F;

float from_db(float db)
{
    return std::pow(10.0F, db / 10);
}

float interpolated(const float* table, size_t size, float place)
{
    place = place > 0 ? std::min(place, static_cast<float>(size) - 1.001F) : 0;
    const auto below = static_cast<size_t>(place);
    return table[below] + (place - static_cast<float>(below)) * (table[below + 1] - table[below]);
}

} // namespace

rate_tables::rate_tables(std::vector<float> information) : d_information(std::move(information))
{
    require(d_information.size() == 2 * constellations * points,
            "the table of information has another shape");
    for (int level = 1; level + 1 < phy::allocation::levels; ++level)
        d_level_edges.push_back(std::sqrt(phy::allocation{0, 0, level}.level_sinr() *
                                          phy::allocation{0, 0, level + 1}.level_sinr()));
    for (size_t how = 0; how < d_efficiencies.size(); ++how)
        for (size_t n = 0; n < 2 * points; ++n) {
            const float sinr = from_db(least_db + step_db / 2 * static_cast<float>(n));
            phy::allocation each{0, 0, nearest_level(sinr), static_cast<phy::cancellation>(how)};
            each.bits = each.level_bits();
            const cell carries(*this, each);
            d_efficiencies[how].push_back(carries.ldpc(sinr) + 2 * carries.syndrome(sinr));
        }
}

float rate_tables::information(float sinr_db, int bits, bool modulo) const
{
    const float* table = &d_information.at(((modulo ? constellations : 0) + bits) * points);
    return interpolated(table, points, (sinr_db - least_db) / step_db);
}

int rate_tables::nearest_level(float sinr) const
{
    const auto above = std::lower_bound(d_level_edges.begin(), d_level_edges.end(), sinr);
    return 1 + static_cast<int>(above - d_level_edges.begin());
}

float rate_tables::efficiency(phy::cancellation how, float sinr_db) const
{
    const std::vector<float>& table = d_efficiencies.at(static_cast<size_t>(how));
    return interpolated(table.data(), table.size(), 2 * (sinr_db - least_db) / step_db);
}

rate_tables::cell::cell(const rate_tables& tables, const phy::allocation& each)
    : d_tables(tables), d_each(each), d_alpha(each.alpha())
{
}

/// After Costa's scaling. On the trellis, of a modulo with this period on its line.
float rate_tables::cell::folded_db(float noise, float period) const
{
    const float size =
        d_each.trellis() ? period * period / 12 / coding::trellis_quantiser::distortion : 1;
    return decibels(size / ((1 - d_alpha) * (1 - d_alpha) + d_alpha * d_alpha * noise));
}

float rate_tables::cell::ldpc(float sinr) const
{
    const float sinr_db = folded_db(from_db(code_gap_db) / sinr, 1);
    return static_cast<float>(d_each.bits) *
           d_tables.information(sinr_db, d_each.bits, d_each.tiles());
}

float rate_tables::cell::syndrome(float sinr) const
{
    return d_each.trellis()
               ? d_tables.information(folded_db(from_db(syndrome_gap_db) / sinr, 2), 2, true)
               : 0;
}

} // namespace gr::mumimo::control
