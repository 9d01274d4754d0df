// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

// The module _core has configurations, reports and plans. It imports nothing of GNU Radio.
namespace gr::mumimo::bindings {

namespace py = pybind11;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;
using complex_array = array_of<cf>;

inline std::vector<cf> flattened(const complex_array& values)
{
    return {values.data(), values.data() + values.size()};
}

inline void require_size(const char* name, const py::array& values, size_t size)
{
    if (static_cast<size_t>(values.size()) != size)
        throw std::invalid_argument(std::string(name) + " must hold " + std::to_string(size) +
                                    " values; got " + std::to_string(values.size()));
}

inline py::bytes to_bytes(const uint8_t* bytes, size_t size)
{
    return {reinterpret_cast<const char*>(bytes), size};
}

inline const uint8_t* data_of(std::string_view bytes)
{
    return reinterpret_cast<const uint8_t*>(bytes.data());
}

void bind_config(py::module_& module);
void bind_reports(py::module_& module);
void bind_plans(py::module_& module);
void bind_rating(py::module_& module);
void bind_tracking(py::module_& module);

} // namespace gr::mumimo::bindings
