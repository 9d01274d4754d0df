// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <vector>

namespace gr::mumimo::channel {

/// How a channel's taps move: on cubics, between knots at which their value and slope are known.
class trajectory
{
public:
    static constexpr uint64_t grain = 48; ///< samples that fill the filter's tiles

    /// Give one of the two lists, with an entry for each of components[m][tap].
    /// \param dopplers in cycles per sample. The taps are the sum of the components, each turning.
    /// \param times    in samples, rising. The taps pass through the components, and stand still
    ///                 before the first and after the last.
    trajectory(std::vector<cf> components, std::vector<double> dopplers, std::vector<double> times);

    size_t size() const { return d_size; }

    /// For how many samples the taps may stand still: a multiple of `grain`.
    uint64_t hold() const { return d_hold; }

    /// The taps in the middle of a hold. Steps must not go back.
    void at(uint64_t step, cf* taps);

private:
    void choose_hold();
    double middle_of(uint64_t step) const;
    double time_of(uint64_t knot) const;
    void load(uint64_t knot);

    std::vector<cf> d_components;
    std::vector<double> d_dopplers;
    std::vector<double> d_times;
    size_t d_size = 0;
    uint64_t d_hold = 0;
    uint64_t d_holds_to_knot = 1;
    uint64_t d_knot = 0;     // the earlier of the two at hand
    std::vector<cf> d_knots; // [knot % 2][value, slope][tap]
};

} // namespace gr::mumimo::channel
