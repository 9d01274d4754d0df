// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/fft.h"
#include "phy/frame/estimate.h"
#include "phy/frame/slots.h"
#include "phy/spatial/combiner.h"

namespace gr::mumimo::phy {

/// Reads a single-carrier frame's header, and combines each payload block into its symbols.
///
/// The user cannot know the others' channels, and so not its precoder either. It learns its filter
/// from the dedicated pilots: a whole matrix, or, where the header asks for a selection, only which
/// samples to keep and their gains.
class single_carrier_detector
{
public:
    explicit single_carrier_detector(const frame_grid& grid);

    /// `cells` holds the demodulator's blocks, and `estimate.sync` describes them.
    header_codec::outcome read_header(const cf* cells, frame_estimate& estimate);

    /// Gives one layer and writes its grid.payload_cells() symbols, unless the frame has no stream
    /// for the user.
    combiner detect(const cf* cells, const frame_estimate& estimate, int user, cf* out);

private:
    frame_grid d_grid;
    slot_layout d_slots;
    header_codec d_header_codec;
    kernels::fft d_forward;
    kernels::fft d_backward;
};

} // namespace gr::mumimo::phy
