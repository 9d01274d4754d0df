// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/slots.h"

namespace gr::mumimo::phy {

double pulse(double time)
{
    constexpr double roll_off = 0.75;
    if (std::abs(time) >= slot_layout::pulse_reach)
        return 0;
    const double t = time / 2 + 1e-8; // off the formula's three removable singularities
    const double x = 4 * roll_off * t;
    return (std::sin(pi * t * (1 - roll_off)) + x * std::cos(pi * t * (1 + roll_off))) /
           (pi * t * (1 - x * x) * std::sqrt(2.0));
}

cf sounding_point(size_t index, size_t period)
{
    return phasor(pi * static_cast<double>(index * index % (2 * period)) /
                  static_cast<double>(period));
}

} // namespace gr::mumimo::phy
