// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/loading.h"

#include <algorithm>

namespace gr::mumimo::phy {

/// How a user with several antennas combines the common stream (Flores, chapter 3).
/// In a single-carrier frame it tells how to combine a block's samples, and min_max selects them.
enum class common_combiner : uint8_t { mmse, mrc, min_max };

/// The fewest message bytes of a payload block.
constexpr size_t min_block_bytes = 16;

/// Cells of known symbols that begin a stream's payload. Only a modulo-encoded stream has them.
inline size_t training_cells(const frame_layout& layout, const coding::mcs& scheme)
{
    return scheme.modulo ? layout.training_symbols() * layout.tones() : 0;
}

/// Cells that a stream's blocks and training can fill.
inline size_t coded_cells(const frame_layout& layout, const coding::mcs& scheme)
{
    return scheme.real ? layout.payload_symbols / 2 * layout.tones() : layout.payload_cells();
}

/// The blocks after the training, or nothing where `scheme` does not fit the frame.
inline std::optional<coding::stream_format> payload_format(const frame_layout& layout,
                                                           const coding::mcs& scheme)
{
    return coding::segment(scheme, coded_cells(layout, scheme) - training_cells(layout, scheme),
                           min_block_bytes);
}

struct stream_entry {
    int user = 0;
    coding::mcs mcs;
};

/// What a frame tells its receivers.
struct frame_header {
    uint32_t frame = 0;
    std::vector<stream_entry> streams; ///< layout.streams of them, in encoding order
    coding::mcs common;
    uint16_t common_users = 0; ///< bit k is set where user k decodes the common stream
    common_combiner combiner = common_combiner::mmse;
    frame_loading loading; ///< with subbands it takes the place of the four above

    /// Real and complex streams never share a frame.
    bool real() const
    {
        return std::any_of(streams.begin(), streams.end(), [](const stream_entry& each) {
            return each.mcs.used() && each.mcs.real;
        });
    }
    bool shares_common(size_t user) const
    {
        return common.used() && ((common_users >> user) & 1U) != 0;
    }
};

/// Of a frame that has only sounding.
frame_header idle_header(const frame_layout& layout);

/// Nothing if the header fits the layout, or else what is wrong with it.
std::optional<std::string> fault_of(const frame_header& header, const frame_layout& layout);

/// Codes headers onto QPSK at a rate of 1/5 or less, or 1/3 for the longer ones of subbands.
class header_codec
{
public:
    static constexpr uint8_t version = 1;
    enum class outcome { decoded, undecodable, other_version, other_config };

    explicit header_codec(frame_layout layout);
    static size_t min_cells(const frame_layout& layout);
    size_t cells() const { return d_format.symbols; }

    void encode(const frame_header& header, cf* symbols);
    outcome decode(const cf* symbols, const float* sinr, frame_header& header);
    /// The last step of decode(), which takes any bytes.
    static outcome parse(const frame_layout& layout, const uint8_t* bytes, size_t size,
                         frame_header& header);

private:
    frame_layout d_layout;
    coding::block_format d_format;
    coding::block_codec d_codec;
    std::vector<int8_t> d_planes;
};

} // namespace gr::mumimo::phy
