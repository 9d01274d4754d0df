// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

/// Builds single-carrier frames: each block of block + redundancy - 1 samples is followed by
/// taps - 1 zeros. It adds the preamble, sounding, header and tracking blocks, and shapes each
/// antenna with root-raised-cosine pulses at two samples to a symbol.
///
/// A frame takes pilot_symbols + payload_symbols blocks from each input.
class MUMIMO_API guard_interval_framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<guard_interval_framer>;

    /// \param config     from link_config::single_carrier()
    /// \param length_tag as the OFDM Framer's
    static sptr make(const link_config& config, const std::string& length_tag = "");
};

} // namespace gr::mumimo
