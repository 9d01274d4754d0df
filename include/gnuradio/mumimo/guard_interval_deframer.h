// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/synchronizer.h>

namespace gr::mumimo {

/// The Synchronizer of single-carrier frames. It recovers carrier and timing, estimates the
/// impulse responses, and warns when they are longer than the guard.
///
/// It gives each header, pilot and payload block with its guard, at one sample to a symbol.
class MUMIMO_API guard_interval_deframer : virtual public synchronizer
{
public:
    using sptr = std::shared_ptr<guard_interval_deframer>;

    static sptr make(const link_config& config, int user = 0);
};

} // namespace gr::mumimo
