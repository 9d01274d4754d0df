// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::mumimo {

inline void require(bool holds, const std::string& message)
{
    if (!holds)
        throw std::invalid_argument(message);
}

/// Also refuses NaN.
template <typename T>
void require_range(const char* name, T value, T least, T most)
{
    if (value >= least && value <= most)
        return;
    std::ostringstream message;
    message << name << " must be from " << least << " to " << most << "; got " << value;
    throw std::invalid_argument(message.str());
}

inline void require_weights(const std::string& name, const std::vector<cf>& weights, size_t count)
{
    require(weights.size() == count, name + " must hold " + std::to_string(count) +
                                         " weights; got " + std::to_string(weights.size()));
    require(std::all_of(weights.begin(), weights.end(),
                        [](cf w) { return std::isfinite(w.real()) && std::isfinite(w.imag()); }),
            name + " must be finite");
}

} // namespace gr::mumimo
