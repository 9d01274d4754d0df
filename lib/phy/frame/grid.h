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
    size_t run = 1;      ///< so many in a row are neighbours
};

/// What the codewords of a frame span, which also fixes how they lie on their cells.
enum class codeword_span : uint8_t {
    stream, ///< one stream on all tones; each code block takes a stretch of time
    layer,  ///< a user's first subchannel in each band, or its second, and so on; blocks likewise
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

struct header_format {
    int bits; ///< in a cell
    size_t symbols;
};

/// The spacing of a comb of pilots that still resolves every echo within the prefix.
size_t comb_of(int version, int fft_size, int prefix);
size_t sounding_symbols_of(size_t tx, size_t comb);

/// What each cell of a frame is. Symbols are numbered in the order sounding, header, dedicated
/// pilots, payload and closing sounding, and are sent after the preamble in `air_order`. Every
/// symbol also has tracking pilots. `comb` neighbouring data tones make a row, and reports and
/// designs have one matrix for each row.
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
    size_t rows() const { return row_tones.size(); }
    size_t beams() const { return std::max(sounding_symbols, closing_symbols) * comb; }
    /// Those that the opening sounding has. Where another closes the frame, it is only for the
    /// header.
    size_t opening_beams() const { return sounding_symbols * comb; }
    const cell_list& payload(size_t format, size_t band, bool real) const
    {
        return (*payload_lists)[2 * (format * bands() + band) + (real ? 1 : 0)];
    }
    /// From -0.5 at the frame's start to 0.5 at its end.
    float time_of(size_t symbol) const
    {
        return (static_cast<float>(air_order[symbol]) + 0.5F) / static_cast<float>(symbols()) -
               0.5F;
    }

    size_t first_header() const { return combed ? first_payload() : sounding_symbols; }
    size_t first_pilot() const { return sounding_symbols + header_symbols; }
    size_t first_payload() const { return first_pilot() + pilot_symbols; }
    size_t first_closing() const { return first_payload() + payload_symbols; }
    size_t symbols() const { return first_closing() + closing_symbols; }

    /// Data tones in a frame: all of them, the precoded ones, and those of the payload.
    size_t frame_cells() const { return symbols() * tones(); }
    size_t precoded_cells() const { return (pilot_symbols + payload_symbols) * tones(); }
    size_t payload_cells() const { return payload_symbols * tones(); }

    int version;
    bool is_ofdm;
    bool has_subbands;
    /// Whether the streams take turns on combs of dedicated pilots, and the header takes the place
    /// of the payload's first symbols.
    bool combed = false;
    size_t tx;
    size_t users;
    size_t streams; ///< private ones; the common stream has this index
    std::vector<int> rx_antennas;
    size_t fft_size;
    size_t prefix;
    size_t taps;
    size_t block_sent; ///< symbols from each antenna in a single-carrier block
    size_t comb;
    std::vector<int> data_tones;
    std::vector<int> row_tones;
    std::vector<int> tracking_tones;
    std::vector<size_t> band_starts;           ///< among the data tones, and then their count
    std::vector<size_t> row_starts;            ///< the same among the rows
    std::vector<size_t> air_order;             ///< [symbol]
    std::vector<header_format> header_formats; ///< the shortest first
    std::shared_ptr<const std::vector<cell_list>> payload_lists;
    codeword_span span{};
    header_fields fields{};
    size_t preamble_half;
    size_t sounding_symbols;
    size_t header_symbols = 0;
    size_t pilot_symbols;
    size_t payload_symbols;
    size_t closing_symbols = 0;
    size_t frame_length = 0;  ///< in samples
    uint16_t fingerprint = 0; ///< differs between configurations that cannot talk to each other
};

} // namespace gr::mumimo::phy
