// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/plan.h"

#include <array>

namespace gr::mumimo::control {

inline float decibels(float ratio)
{
    return 3.0103F * std::log2(ratio);
}

/// What each constellation carries at each SINR.
class rate_tables
{
public:
    static constexpr float least_db = -30;
    static constexpr float step_db = 0.5;
    static constexpr size_t points = 152;
    /// From the mutual information to where blocks begin to pass. The outer loop learns the rest.
    static constexpr float code_gap_db = 1.3F;

    /// `information` is that of one coded bit: [modulo][bits, from 0 to 10][point].
    explicit rate_tables(std::vector<float> information);

    float information(float sinr_db, int bits, bool modulo) const;
    int nearest_level(float sinr) const;

    /// What a cell of one allocation carries, at any SINR.
    class cell
    {
    public:
        cell(const rate_tables& tables, const phy::allocation& each);
        /// In all its LDPC-coded bits.
        float ldpc(float sinr) const;
        /// In one of the two on its trellis.
        float syndrome(float sinr) const;

    private:
        float folded_db(float noise, float period) const;

        const rate_tables& d_tables;
        const phy::allocation& d_each;
        float d_alpha;
    };

    /// Bits in a cell, at the level that suits. `how` is none, modulo or code.
    float efficiency(phy::cancellation how, float sinr_db) const;

private:
    std::vector<float> d_information;
    std::vector<float> d_level_edges;
    std::array<std::vector<float>, 3> d_efficiencies; // at twice as many points
};

} // namespace gr::mumimo::control
