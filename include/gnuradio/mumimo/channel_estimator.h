// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/link_config.h>

namespace gr::mumimo {

/// Estimates a user's channel and its precoded channel from a frame's pilots, and reads the header.
///
/// Takes the Synchronizer's outputs and passes on the payload, with the estimates in a tag. The
/// message output `channel` gives a PDU for each frame: complex [tone][rx][tx], with "frame",
/// "noise" and "error_variance" in its metadata.
class MUMIMO_API channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /// \param method "ls", or "mmse", which smooths across tones
    static sptr make(const link_config& config, int user = 0, const std::string& method = "mmse");
};

} // namespace gr::mumimo
