// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <utility>

namespace gr::mumimo {

using cf = std::complex<float>;
using cd = std::complex<double>;
using std::size_t;

constexpr double pi = 3.14159265358979323846;

/// exp(j radians), reduced in double precision so that large angles stay accurate.
inline cf phasor(double radians)
{
    return cf(std::polar(1.0, radians));
}

/// std::norm() may take a square root first.
template <typename T>
T squared(std::complex<T> value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

template <typename T>
constexpr T ceil_div(T value, T divisor)
{
    return (value + divisor - 1) / divisor;
}

} // namespace gr::mumimo
