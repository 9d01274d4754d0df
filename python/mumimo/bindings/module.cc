// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::mumimo;
    pybind11::module_::import("gnuradio.gr"); // registers the blocks' base classes
    const auto core = pybind11::module_::import("gnuradio.mumimo._core");
    for (const auto& [name, value] : core.attr("__dict__").cast<pybind11::dict>())
        if (name.cast<std::string>().front() != '_')
            module.attr(name) = value;
    bindings::bind_blocks(module);
    bindings::bind_messages(module);
    bindings::bind_dirty_paper(module);
    bindings::bind_radio(module);
    bindings::bind_kernels(module);
}
