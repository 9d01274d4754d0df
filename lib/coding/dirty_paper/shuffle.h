// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <random>

namespace gr::mumimo::coding {

/// A number under `count`. Unlike the standard distributions, it is the same on every platform.
inline size_t draw_below(std::mt19937& random, size_t count)
{
    return static_cast<uint64_t>(random()) * count >> 32U;
}

template <typename T>
void shuffle(T* values, size_t count, std::mt19937& random)
{
    for (size_t n = count; n > 1; --n)
        std::swap(values[n - 1], values[draw_below(random, n)]);
}

} // namespace gr::mumimo::coding
