// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/grid.h"

namespace gr::mumimo::phy {

/// How the tones turn over a frame: tone k of symbol s by phase[s] + slope * k * s radians.
struct frame_rotation {
    double frequency = 0; ///< the steady part of `phase`, in radians per symbol
    double slope = 0;
    std::vector<double> phase;
    float noise = 0;            ///< variance on one tone of one antenna
    bool ends_coherent = false; ///< whether the last symbols' pilots are like the first ones'
};

/// Fits the carrier, the sampling clock and the phase noise to a whole frame's tracking pilots.
/// It needs no channel estimate, so the sounding pilots are corrected before they are used.
class pilot_tracker
{
public:
    /// `spacing` is the time between symbols, in lengths of their FFT.
    pilot_tracker(std::vector<int> tones, size_t symbols, size_t antennas, double spacing);

    /// One tone's value in every symbol, for the caller to fill, with its modulation removed.
    cf* series(size_t pilot, size_t antenna)
    {
        return &d_received[(pilot * d_antennas + antenna) * d_symbols];
    }

    /// Call once after filling in a whole frame. A caller that follows fading through the frame
    /// itself tells what it has `mixed` out, in radians per symbol.
    const frame_rotation& fit(std::optional<double> mixed = {});

private:
    void fit_and_remove_line();
    void fit_line(size_t lag, bool with_slope);
    void remove_line(double frequency, double slope);
    void steady_line(double mixed);
    void estimate_noise();
    bool weigh_down_disturbed();
    void compare_ends();
    void fit_wander();

    std::vector<int> d_tones;
    double d_spacing;
    size_t d_antennas;
    size_t d_symbols;
    std::vector<cf> d_received; // [pilot][antenna][symbol]
    std::vector<cf> d_turns;
    std::vector<cf> d_common;
    std::vector<cf> d_turned;
    std::vector<float> d_wander;
    std::vector<float> d_noises; // [pilot][antenna]
    frame_rotation d_rotation;
    struct {
        double frequency = 0;
        double slope = 0;
        double frames = 0;
    } d_usual;
};

} // namespace gr::mumimo::phy
