// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/byte_stream.h"
#include "mac/packed_fields.h"
#include "phy/payload/decoder.h"

namespace gr::mumimo::mac {

enum class channel_form : uint8_t { full, absent, taps, givens, codebook };

/// What a user tells the base station about one frame. docs/formats.md gives the bytes.
struct report {
    uint8_t version = 1; ///< that of the frames. Version 2 adds `arrival` and requests for parity
    int user = 0;
    uint32_t frame = 0; ///< from its header, or counted on from the last one heard
    bool heard = false; ///< if not, the rest is empty

    acknowledgement ack;
    uint64_t delivered_bytes = 0;
    phy::detector method = phy::detector::mmse;
    float noise = 0;
    float channel_error = 0;
    float carrier_offset = 0; ///< in cycles per sample
    float clock_ppm = 0;
    float arrival = 0; ///< the delay that the channel has lost, in samples modulo the FFT's size
    std::vector<phy::codeword_result> codewords;
    channel_form form = channel_form::full;
    size_t tones = 0;
    size_t rx = 0;
    size_t tx = 0;
    std::vector<cf> channel; ///< [tone][rx][tx], in the full form
    // The last three forms have these instead.
    float scale = 1;
    uint16_t grouping = 1;
    std::vector<field_run> fields;
};

std::vector<uint8_t> serialize(const report& from);

/// Throws std::invalid_argument, naming the fault, unless the bytes are a sound report.
report parse_report(const uint8_t* bytes, size_t size);

} // namespace gr::mumimo::mac
