// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

/// Adds the preamble, sounding, header and tracking pilots, and modulates each antenna's tones.
///
/// A frame takes (pilot_symbols + payload_symbols) times the data tones from each input, and gives
/// config.frame_samples() on each output. Input without a plan tag gets a header of no streams.
class MUMIMO_API ofdm_framer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_framer>;

    /// \param length_tag if not empty, each frame on every output starts with a tag of this key
    ///                   that holds its length
    static sptr make(const link_config& config, const std::string& length_tag = "");
};

} // namespace gr::mumimo
