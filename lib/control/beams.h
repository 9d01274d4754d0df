// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/spatial/combiner.h"

// The arithmetic of control/beams.py. Beams are [row][tx][column], with the common stream last.
namespace gr::mumimo::control {

/// Gives each band's owners [band][column] from users[row][stream], which is -1 where a stream is
/// unused. False if a stream changes its owner where the link does not let it.
bool find_owners(const phy::frame_grid& grid, const int64_t* users, size_t streams, int* owners);

/// Turns each beam to continue that of the row before. Returns whether they are then smooth.
bool line_up(const phy::frame_grid& grid, bool real, cd* beams);

/// In dB: what gives all columns' pilots about one power. `powers` are [row][column].
std::vector<int> pilot_boosts(const phy::frame_grid& grid, const int* owners, const double* powers);

/// What is expected of one user, in units of its noise.
struct outlook {
    size_t user;
    phy::detector method;
    double error;   ///< the variance of each entry of its channel
    const cd* seen; ///< the channel times the beams, [rx][column] for each row
    size_t stride;  ///< from one row to the next
};

/// Its own columns' SINRs [row][column] behind its own filters, which learn from `pilots` symbols.
/// It also sets feedback[row][stream][stream] for those of its streams that cancel.
std::vector<double> predict_sinrs(const phy::frame_grid& grid, const phy::frame_header& header,
                                  const outlook& of, const double* powers, double pilots,
                                  cf* feedback);

} // namespace gr::mumimo::control
