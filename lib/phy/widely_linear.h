// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/combiner.h"

// Streams of real symbols. Two of them, on one tone of two successive OFDM symbols, are coded as
// the I and the Q of one QAM cell, so the coder and the decoder never see a difference.
namespace gr::mumimo::phy {

/// Spreads the cells at the start of `payload` over all of it, in place.
void unfold_real(const frame_layout& layout, cf* payload);

/// The inverse, from the real parts of `payload`.
void fold_real(const frame_layout& layout, const cf* payload, cf* cells);

/// design_combining() for real streams: the MMSE filter on the antennas' real and imaginary parts
/// (Xiao, Tafazolli, Moessner and Gluhak, (14)). Two layers share each port.
combining design_widely_linear(const frame_header& header, size_t user, const cf* precoded,
                               size_t tones, size_t antennas, float noise);

} // namespace gr::mumimo::phy
