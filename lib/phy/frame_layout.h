// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/link_config.h>

#include "kernels/types.h"

namespace gr::mumimo::phy {

/// Where everything lies in a frame: a preamble, then OFDM symbols of sounding pilots, header,
/// dedicated pilots and payload. Every symbol also has tracking pilots.
///
/// Of a single-carrier frame it gives the counts, with blocks for symbols and the places in a block
/// for tones; block_layout gives the positions.
struct frame_layout {
    explicit frame_layout(const link_config& config);

    size_t tones() const { return data_tones.size(); }
    size_t bin(int tone) const { return tone < 0 ? fft_size + tone : tone; }
    std::vector<uint32_t> bins(const std::vector<int>& of) const
    {
        std::vector<uint32_t> found;
        found.reserve(of.size());
        for (const int tone : of)
            found.push_back(bin(tone));
        return found;
    }
    size_t symbol_length() const { return fft_size + prefix; }
    size_t symbol_start(size_t symbol) const
    {
        return 2 * preamble_half + symbol * symbol_length();
    }

    bool loaded() const { return subband != 0; }
    size_t subbands() const { return loaded() ? ceil_div(tones(), subband) : 0; }
    /// Known symbols that begin the payload of a stream that cancels others.
    size_t training_symbols() const { return payload_symbols / 32; }

    size_t first_header() const { return sounding_symbols; }
    size_t first_pilot() const { return first_header() + header_symbols; }
    size_t first_payload() const { return first_pilot() + pilot_symbols; }
    size_t symbols() const { return first_payload() + payload_symbols; }

    /// Data tones in a frame: all of them, the precoded ones, and those of the payload.
    size_t frame_cells() const { return symbols() * tones(); }
    size_t precoded_cells() const { return (pilot_symbols + payload_symbols) * tones(); }
    size_t payload_cells() const { return payload_symbols * tones(); }

    size_t tx;
    size_t users;
    size_t streams; ///< private ones; the common stream has this index
    std::vector<int> rx_antennas;
    size_t subband;
    size_t fft_size;
    size_t prefix;
    size_t taps;       ///< 0 for OFDM
    size_t block_sent; ///< symbols from each antenna in a single-carrier block
    std::vector<int> data_tones;
    std::vector<int> tracking_tones;
    size_t preamble_half;
    size_t sounding_symbols;
    size_t header_symbols = 0;
    size_t pilot_symbols;
    size_t payload_symbols;
    size_t frame_length = 0;  ///< in samples
    uint16_t fingerprint = 0; ///< differs between configurations that cannot talk to each other
};

} // namespace gr::mumimo::phy
