// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bindings.h"

#include <gnuradio/block.h>

// The module _native has the blocks, their messages, and all of _core.
namespace gr::mumimo::bindings {

template <class Block, class Base = gr::block>
using block_class = py::class_<Block, Base, gr::basic_block, std::shared_ptr<Block>>;

void bind_blocks(py::module_& module);
void bind_messages(py::module_& module);
void bind_radio(py::module_& module);
void bind_kernels(py::module_& module);
void bind_dirty_paper(py::module_& module);

} // namespace gr::mumimo::bindings
