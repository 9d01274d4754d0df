// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

namespace gr::mumimo::kernels {

/// Does nothing but multiply-adds, to measure a core's limit. Returns how many, by their sum.
double multiply_add(size_t rounds, float one);

} // namespace gr::mumimo::kernels
