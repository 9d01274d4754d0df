// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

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

} // namespace gr::mumimo
