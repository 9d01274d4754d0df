// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "control/rate_tables.h"

namespace gr::mumimo::control {

/// In 1 / codeword::rate_steps: the highest that a header can say, up to `rate`.
int quantised_rate(const phy::header_fields& fields, double rate);

/// Who decodes what, and at which SINRs. A private codeword has one reading, and the common one
/// has one for each of its users. It fills in the header that it is given.
class readings
{
public:
    struct reading {
        int user;
        size_t label;
        int place; ///< among its user's codewords, which outlasts a change of streams; -1 if common
        size_t codeword;
    };

    /// `sinrs` are [row][column], where the common stream has a column for each of its users.
    readings(const phy::frame_grid& grid, phy::frame_header& header, const double* sinrs,
             size_t count);

    const std::vector<reading>& list() const { return d_list; }
    /// Each one's predicted SINR.
    std::vector<double> means_db() const;
    /// The choices below go by the predictions plus these. The `cuts` lower the syndromes' rates.
    void correct(const std::vector<double>& by_db, const std::vector<double>& cuts);

    /// For each private stream. A modulo costs more at a low SINR than weak interference does, and
    /// the dirty-paper code may cost more than the modulo. `cancelled` is the power that the
    /// encoder would cancel, [row][stream].
    std::vector<int> best_cancellations(const rate_tables& tables, const double* cancelled,
                                        bool has_code) const;

    /// Sets each allocation's level, and its bits unless they are `fixed`. Returns whether each is
    /// worth its power.
    std::vector<bool> choose_constellations(const rate_tables& tables, int fixed);

    /// Sets each codeword's rates from the mean information of its bits. The LDPC code's is
    /// `fixed`, unless that is 0. With `every`, it is at least the lowest that is of use.
    void choose_rates(const rate_tables& tables, int fixed, bool every);

private:
    /// A reading's part of one band.
    struct stretch {
        size_t reading;
        size_t allocation;
        size_t first; ///< in d_sinrs
        size_t rows;
    };

    template <class Measure>
    std::vector<float> band_means(Measure measure) const;
    std::vector<bool> choose_levels(const rate_tables& tables, int fixed);
    void choose_fixed_rates(std::vector<bool>& worthwhile);
    std::vector<bool> choose_bits(const rate_tables& tables, int fixed);

    const phy::frame_grid& d_grid;
    phy::frame_header& d_header;
    std::vector<reading> d_list;
    std::vector<stretch> d_stretches;
    std::vector<float> d_sinrs;  // [column][row]
    std::vector<float> d_db;     // the same
    std::vector<float> d_gains;  // [reading]
    std::vector<float> d_shifts; // the same in dB
    std::vector<float> d_cuts;
};

} // namespace gr::mumimo::control
