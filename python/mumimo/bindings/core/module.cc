// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_core, module)
{
    using namespace gr::mumimo;
    bindings::bind_config(module);
    bindings::bind_reports(module);
    bindings::bind_plans(module);
    bindings::bind_rating(module);
    bindings::bind_tracking(module);
}
