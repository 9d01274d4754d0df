// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/api.h>
#include <gnuradio/mumimo/user_radio.h>

namespace gr::mumimo {

/// A fading multipath channel from a base station to several users, each with its own clock.
///
/// Outputs are the users' antennas in order. Users' sample counts drift apart by their clock
/// errors, so no later block should need two users' streams in step.
class MUMIMO_API mimo_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_channel>;

    /// At sample n the taps are the sum over m of components[m] * exp(2 pi j dopplers[m] n).
    /// \param components [component][rx][tx][tap]
    /// \param dopplers   in cycles per sample; {0} for a static channel
    /// \param times      in samples, in place of dopplers. The components are then snapshots, which
    ///                   the taps pass through smoothly. They stand still after the last.
    static sptr make(int tx_antennas, const std::vector<user_radio>& users,
                     const std::vector<gr_complex>& components, const std::vector<double>& dopplers,
                     uint64_t seed = 0, const std::vector<double>& times = {});
};

} // namespace gr::mumimo
