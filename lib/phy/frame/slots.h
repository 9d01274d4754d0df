// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/grid.h"

namespace gr::mumimo::phy {

/// Where everything lies in a single-carrier frame, at two samples to a symbol: the preamble, the
/// sounding, then slots that each hold a block and its guard. Every 13th slot is for tracking; the
/// others carry the header, the dedicated pilots and the payload.
struct slot_layout {
    static constexpr size_t pulse_reach = 12;    ///< samples on either side of a symbol
    static constexpr size_t sounding_shift = 64; ///< symbols between two antennas' sequences
    static constexpr size_t tracking_every = 12; ///< data blocks

    explicit slot_layout(const frame_grid& frame)
        : sent(frame.block_sent), heard(sent + frame.taps - 1), lead(frame.taps / 2),
          period(sounding_shift * frame.sounding_symbols),
          blocks(frame.header_symbols + frame.pilot_symbols + frame.payload_symbols),
          tracking_blocks(blocks / tracking_every + 1),
          first_slot(period + sounding_shift + frame.taps),
          origin(2 * frame.preamble_half + pulse_reach)
    {
    }

    /// These three count in symbols from the sounding's first, which is sample `origin`.
    size_t tracking_start(size_t index) const
    {
        return first_slot + index * (tracking_every + 1) * heard;
    }
    size_t block_start(size_t index) const
    {
        return first_slot + (index + index / tracking_every + 1) * heard;
    }
    size_t symbols() const { return first_slot + (blocks + tracking_blocks) * heard; }

    size_t frame_length() const { return origin + 2 * symbols() + pulse_reach; }

    size_t sent;   ///< samples of a block from each antenna
    size_t heard;  ///< with its guard
    size_t lead;   ///< taps before the channel's centre of gravity
    size_t period; ///< of the sounding, which has half a shift more at either end
    size_t blocks;
    size_t tracking_blocks;
    size_t first_slot;
    size_t origin;
};

/// The pulse, `time` samples from its peak: a root-raised cosine of unit energy. Its roll-off of
/// 0.75 fills the band that OFDM does, and keeps its tails, which lengthen the channel, short.
double pulse(double time);

/// The Zadoff-Chu sequence of an even period. Its cyclic shifts are orthogonal.
cf sounding_point(size_t index, size_t period);

} // namespace gr::mumimo::phy
