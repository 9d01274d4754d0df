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
    /// \param saturation the most power that an antenna's amplifier gives; 0 for a linear one
    /// \param frame_samples the unit in which sent_power() counts
    static sptr make(int tx_antennas, const std::vector<user_radio>& users,
                     const std::vector<gr_complex>& components, const std::vector<double>& dopplers,
                     uint64_t seed = 0, const std::vector<double>& times = {}, float saturation = 0,
                     int frame_samples = 4096);

    /// The mean power of each input, before its amplifier: over the first `frames` frames, which
    /// must be among the last 64, or over all samples if there are no more.
    virtual std::vector<double> sent_power(uint64_t frames) const = 0;

    /// While it runs: every user's noise, and other fading, whose time counts from the next sample.
    virtual void set_noise(float noise) = 0;
    virtual void set_fading(const std::vector<gr_complex>& components,
                            const std::vector<double>& dopplers) = 0;
};

} // namespace gr::mumimo
