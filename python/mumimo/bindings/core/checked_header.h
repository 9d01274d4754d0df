// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/plan.h"

#include <stdexcept>

namespace gr::mumimo::bindings {

/// A header that fits its link.
struct checked_header {
    void check() const
    {
        if (const auto fault = phy::fault_of(header, config.grid()))
            throw std::invalid_argument("the plan does not fit the link: " + *fault);
    }

    link_config config;
    phy::frame_header header;
};

} // namespace gr::mumimo::bindings
