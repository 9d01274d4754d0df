// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/frame_decoder.h>

namespace gr::mumimo {

/// Synchronizer, Channel Estimator, Stream Combiner and Frame Decoder in one thread, which keeps a
/// frame in one core's cache. It has an input for each antenna, and all their message outputs.
class MUMIMO_API ofdm_receiver : public frame_decoder
{
public:
    using sptr = std::shared_ptr<ofdm_receiver>;

    static sptr make(const link_config& config, int user = 0, const std::string& estimator = "mmse",
                     const std::string& detector = "mmse");

    virtual uint64_t frames_found() const = 0;
    virtual uint64_t frames_missed() const = 0;
};

} // namespace gr::mumimo
