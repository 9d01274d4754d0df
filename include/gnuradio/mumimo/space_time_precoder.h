// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/api.h>

namespace gr::mumimo {

/// Maps a block of symbols from each stream to block + redundancy - 1 samples for each antenna.
///
/// Behind a Frame Encoder it follows each frame's plan; the encoder's common output, which stays
/// idle, may go to one further input. It gives zeros until it has weights.
class MUMIMO_API space_time_precoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<space_time_precoder>;

    static sptr make(int antennas, int streams, int block = 30, int redundancy = 1);

    /// forward[(antenna, sample)][(stream, symbol)], from the next block on.
    virtual void set_weights(const std::vector<gr_complex>& forward) = 0;
};

} // namespace gr::mumimo
