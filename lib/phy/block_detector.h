// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/block_layout.h"
#include "phy/combiner.h"
#include "phy/fft.h"
#include "phy/frame_estimate.h"

namespace gr::mumimo::phy {

/// Reads a single-carrier frame's header, and combines each payload block into its symbols.
///
/// The user cannot know the others' channels, and so not its precoder either. It learns its filter
/// from the dedicated pilots: a whole matrix, or, where the header asks for a selection, only which
/// samples to keep and their gains.
class block_detector
{
public:
    explicit block_detector(const frame_layout& layout);

    /// `cells` holds the demodulator's blocks, and `estimate.sync` describes them.
    header_codec::outcome read_header(const cf* cells, frame_estimate& estimate);

    /// Writes layout.payload_cells() symbols, unless the frame has no stream for the user.
    std::vector<layer> detect(const cf* cells, const frame_estimate& estimate, int user, cf* out);

private:
    frame_layout d_layout;
    block_layout d_blocks;
    header_codec d_header_codec;
    fft d_forward;
    fft d_backward;
    std::vector<cf> d_scratch;
};

} // namespace gr::mumimo::phy
