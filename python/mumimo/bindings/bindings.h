// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <gnuradio/block.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace gr::mumimo::bindings {

namespace py = pybind11;

using complex_array = py::array_t<cf, py::array::c_style | py::array::forcecast>;

template <class Block, class Base = gr::block>
using block_class = py::class_<Block, Base, gr::basic_block, std::shared_ptr<Block>>;

inline std::vector<cf> flattened(const complex_array& values)
{
    return {values.data(), values.data() + values.size()};
}

void bind_config(py::module_& module);
void bind_blocks(py::module_& module);
void bind_reports(py::module_& module);
void bind_control(py::module_& module);
void bind_radio(py::module_& module);
void bind_kernels(py::module_& module);
void bind_loading(py::module_& module);
void bind_dirty_paper(py::module_& module);

} // namespace gr::mumimo::bindings
