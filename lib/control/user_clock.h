// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/report.h"

#include <array>

namespace gr::mumimo::control {

/// Takes a user's own clock out of its reports, and leaves the channel's motion in them.
///
/// A report is right up to a phase and a delay. A steady clock advances both at steady rates, which
/// are learnt slowly and taken out. What is then still off from the prediction may be the channel's
/// doing, or an unsteady clock's. It is taken out only as far as it exceeds what the report's other
/// dimensions explain.
class user_clock
{
public:
    /// `tones` are those of a report's rows, each of which has `paths` entries.
    user_clock(const link_config& config, std::vector<double> tones, size_t paths);

    size_t entries() const { return d_tones.size() * d_paths; }

    /// For a report that has no earlier one to continue.
    void start(const mac::report& report);

    /// Brings its channel in line with the `last` one, of `gap` frames before.
    void follow(const mac::report& report, cd* channel, size_t gap, const cd* last,
                const cd* expected);

private:
    /// Radians, and radians for each tone.
    using offsets = std::array<double, 2>;

    const std::vector<cd>& undoing(offsets by);
    void turn(cd* channel, offsets by);
    offsets apart(const cd* fresh, const cd* old);
    double arrival(const mac::report& report) const;

    std::vector<double> d_tones;
    size_t d_paths;
    double d_fft_size;
    double d_frame_samples;
    offsets d_levers{1, 0}; // the mean square of what a unit of each turns a row by
    offsets d_offsets{};
    offsets d_rates{};
    offsets d_wander{};
    double d_unexplained = 0;
    double d_count = 0;
    std::vector<cd> d_overlaps;
    std::vector<cd> d_turns;
    std::vector<double> d_weights;
};

} // namespace gr::mumimo::control
