// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/constellation.h"
#include "phy/spatial/combiner.h"

namespace gr::mumimo::phy {

struct joint_layer {
    const layer* filtered;
    coding::constellation points;
    const cf* symbols;
};

/// Max-log maximum-likelihood soft values for the first of these layers, which is the combiner's
/// layer `first`. Its earlier ones have been cancelled from all. It has nulled each layer's
/// successors, which leaves their noise independent.
void demap_jointly(const std::vector<joint_layer>& layers, size_t first, const uint16_t* tones,
                   size_t count, float scale, int8_t* planes);

} // namespace gr::mumimo::phy
