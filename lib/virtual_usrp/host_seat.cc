// SPDX-License-Identifier: GPL-3.0-or-later
// A seat on the air for the host's own work, which python/mumimo/radio/virtual.py calls by ctypes.
#include "virtual_usrp/air.h"

#include <gnuradio/attributes.h>

namespace gr::mumimo::virtual_usrp {

struct host_seat {
    std::shared_ptr<air> medium;
    air::seat place{medium, false};
};

extern "C" {

/// Null if the air has none left.
__GR_ATTR_EXPORT host_seat* mumimo_take_seat(const char* path)
{
    try {
        return new host_seat{air::open(path, 1)};
    } catch (const std::exception&) {
        return nullptr;
    }
}

__GR_ATTR_EXPORT void mumimo_hold_air(host_seat* seat, double ahead_s, double host_s)
{
    seat->place.hold(seat->medium->now_s() + ahead_s, host_s);
}

__GR_ATTR_EXPORT void mumimo_leave_seat(host_seat* seat)
{
    delete seat;
}
}

} // namespace gr::mumimo::virtual_usrp
