// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/combiner.h"

namespace gr::mumimo::phy {

/// Max-log maximum-likelihood soft values for the layer `first`, searching it and all later ones.
///
/// `samples[i]` holds layer first + i with the layers before `first` cancelled. The combiner has
/// nulled each layer's successors, which leaves the layers' noise independent.
void demap_jointly(const std::vector<layer>& layers, size_t first,
                   const std::vector<const cf*>& samples, size_t count, float scale,
                   int8_t* planes);

} // namespace gr::mumimo::phy
