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
    single_carrier_detector(const frame_grid& grid, int user);

    /// `cells` holds each antenna's blocks, and `estimate.sync` describes them.
    header_codec::outcome read_header(const cf* const* cells, frame_estimate& estimate);

    /// Gives a layer for each of the user's streams, and writes its grid.payload_cells() symbols.
    /// The first stream is for the first antenna, and so on: the precoder's nulls keep them apart.
    combiner detect(const cf* const* cells, const frame_estimate& estimate, cf* const* out);

private:
    std::vector<float> detect_stream(const cf* cells, const frame_estimate& estimate, size_t stream,
                                     cf* out);

    frame_grid d_grid;
    int d_user;
    slot_layout d_slots;
    header_codec d_header_codec;
    kernels::fft d_forward;
    kernels::fft d_backward;
};

} // namespace gr::mumimo::phy
