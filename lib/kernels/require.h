// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <algorithm>
#include <limits>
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

/// A fixed message costs nothing while it holds.
inline void require(bool holds, const char* message)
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
    if (weights.size() != count)
        throw std::invalid_argument(name + " must hold " + std::to_string(count) +
                                    " weights; got " + std::to_string(weights.size()));
    const auto* parts = reinterpret_cast<const float*>(weights.data());
    unsigned unbounded = 0; // a loop that never leaves early is vectorised
    for (size_t n = 0; n < 2 * count; ++n)
        unbounded |= std::abs(parts[n]) <= std::numeric_limits<float>::max() ? 0 : 1;
    if (unbounded != 0)
        throw std::invalid_argument(name + " must be finite");
}

} // namespace gr::mumimo
