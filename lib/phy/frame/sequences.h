// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/plan.h"

// The sequences that both ends know.
namespace gr::mumimo::phy {

/// Entry (row, column) of a `size` by `size` matrix of unit entries and orthogonal columns: a DFT
/// times a chirp. Without the chirp, antennas that fade together would hear one row only.
cf cover(size_t row, size_t column, size_t size);

/// The weight of one antenna in one of grid.beams() beams of unit power.
cf beam(const frame_grid& grid, size_t index, size_t antenna);

inline size_t sounding_beam(const frame_grid& grid, size_t symbol, size_t tone)
{
    return symbol * grid.comb + tone % grid.comb;
}

/// Neighbouring cells of the header take different beams, so that no user fades for long.
inline size_t header_beam(const frame_grid& grid, size_t symbol, size_t tone)
{
    return (symbol + tone) % grid.opening_beams();
}

/// The QPSK points, one for each data tone, that a sounding or dedicated pilot symbol carries.
const cf* pilot_points(const frame_grid& grid, size_t symbol);

/// The QPSK point of a tracking tone. Tracking tone p stays on beam p throughout a frame.
cf tracking_point(size_t symbol, size_t pilot);

/// Writes the dedicated pilots of one stream: grid.pilot_symbols symbols.
void dedicated_pilots(const frame_grid& grid, size_t stream, cf* out);

/// On a combed grid, the stream that has each comb of each pilot symbol. Empty if none is sent.
std::vector<size_t> pilot_turns(const frame_grid& grid, const frame_header& header);

/// What a stream's dedicated pilots are multiplied by.
float pilot_gain(const frame_grid& grid, const frame_header& header, size_t stream);

/// grid.payload_cells() points, uniform over the modulo square. Added before the modulo, they
/// give its output unit power whatever the symbols and the interference are.
const cf* dither(size_t stream);

} // namespace gr::mumimo::phy
