// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::mumimo;
    pybind11::module_::import("gnuradio.gr"); // registers the blocks' base classes
    bindings::bind_config(module);
    bindings::bind_blocks(module);
    bindings::bind_reports(module);
    bindings::bind_control(module);
    bindings::bind_loading(module);
    bindings::bind_dirty_paper(module);
    bindings::bind_radio(module);
    bindings::bind_kernels(module);
}
