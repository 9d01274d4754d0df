// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/link_config.h>

#include "kernels/types.h"

namespace gr::mumimo::phy {

/// The payload cells of one band, in the order in which codewords fill them.
struct cell_list {
    std::vector<uint32_t> cells;    ///< among the payload's [symbol][tone]
    std::vector<uint32_t> partners; ///< for real symbols: where each one's Q goes
    std::vector<uint16_t> tones;
    size_t training = 0; ///< known cells at its start, on a stream that cancels others
    bool contiguous = false;
};

/// What the codewords of a frame span, which also fixes how they lie on their cells.
enum class codeword_span : uint8_t {
    stream, ///< one stream on all tones; each code block takes a stretch of time
    user,   ///< all of a user's subchannels; the code blocks take turns bit by bit
};

/// What a frame's header can say, and so what a plan may choose. Rates count in 256ths.
struct header_fields {
    bool levels;  ///< each subchannel's SINR, which gives its constellation; and pilots' boosts
    bool common;  ///< a common stream
    bool trellis; ///< the dirty-paper code
    bool mixes;   ///< streams with and without that code in one frame
    int rate_step;
    int syndrome_step;
    int max_rate;
    int max_bits;
};

/// What each cell of a frame is: after the preamble come OFDM symbols of sounding pilots, header,
/// dedicated pilots and payload. Every symbol also has tracking pilots.
///
/// Of a single-carrier frame it gives the counts, with blocks for symbols and the places in a block
/// for tones; slot_layout gives the positions.
struct frame_grid {
    explicit frame_grid(const link_config& config);

    size_t tones() const { return data_tones.size(); }
    /// The FFT's bins for these tones.
    std::vector<uint32_t> bins(const std::vector<int>& of) const;
    size_t symbol_length() const { return fft_size + prefix; }
    size_t symbol_start(size_t symbol) const
    {
        return 2 * preamble_half + symbol * symbol_length();
    }

    size_t bands() const { return band_starts.size() - 1; }
    const cell_list& payload(size_t band, bool real) const
    {
        return payload_lists[2 * band + (real ? 1 : 0)];
    }

    size_t first_header() const { return sounding_symbols; }
    size_t first_pilot() const { return first_header() + header_symbols; }
    size_t first_payload() const { return first_pilot() + pilot_symbols; }
    size_t symbols() const { return first_payload() + payload_symbols; }

    /// Data tones in a frame: all of them, the precoded ones, and those of the payload.
    size_t frame_cells() const { return symbols() * tones(); }
    size_t precoded_cells() const { return (pilot_symbols + payload_symbols) * tones(); }
    size_t payload_cells() const { return payload_symbols * tones(); }

    bool is_ofdm;
    size_t tx;
    size_t users;
    size_t streams; ///< private ones; the common stream has this index
    std::vector<int> rx_antennas;
    size_t fft_size;
    size_t prefix;
    size_t taps;
    size_t block_sent; ///< symbols from each antenna in a single-carrier block
    std::vector<int> data_tones;
    std::vector<int> tracking_tones;
    std::vector<size_t> band_starts; ///< among the data tones, and then their count
    std::vector<cell_list> payload_lists;
    codeword_span span;
    header_fields fields;
    size_t preamble_half;
    size_t sounding_symbols;
    size_t header_symbols = 0;
    size_t pilot_symbols;
    size_t payload_symbols;
    size_t frame_length = 0;  ///< in samples
    uint16_t fingerprint = 0; ///< differs between configurations that cannot talk to each other
};

} // namespace gr::mumimo::phy
