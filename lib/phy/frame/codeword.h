// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/code_block.h"
#include "coding/constellation.h"
#include "phy/frame/plan.h"

#include <array>

namespace gr::mumimo::phy {

/// Spreads the dither over the period of the allocation's quantiser.
float dither_gain(const allocation& each);

/// The cells of a codeword on one allocation.
struct subchannel : allocation {
    subchannel(const frame_grid& grid, const frame_header& header, size_t band, size_t stream);

    /// From a stream's payload to `count` symbols in a row, and back.
    void gather(const cf* payload, cf* symbols) const;
    void scatter(const cf* symbols, cf* payload, size_t from, size_t amount) const;

    /// Calls visit(index after `from`, cell, length) for each run of neighbours.
    template <class Visit>
    void for_each_run(size_t from, size_t amount, Visit visit) const
    {
        size_t length = list->run - (known + from) % list->run;
        for (size_t n = 0; n < amount; n += std::exchange(length, list->run))
            visit(n, cells[from + n], std::min(length, amount - n));
    }

    size_t band;
    size_t stream;
    const cell_list* list;
    size_t known;          ///< cells before its own, which hold the dither alone
    const uint32_t* cells; ///< its own, and their tones
    const uint16_t* tones;
    size_t count;
    coding::constellation points;
    cf shift; ///< of all its points
    /// The blocks of a dirty-paper code of fixed rate, which each subchannel has to itself.
    struct {
        size_t blocks = 0;
        size_t cells = 0;
        size_t bytes = 0; ///< without the CRC
    } fixed;

    size_t offset = 0; ///< among the codeword's cells
    size_t planes = 0; ///< among its bits
    /// Where each plane begins among a code block's bits, unless the blocks are interleaved.
    std::array<uint32_t, coding::constellation::max_bits> in_block{};
    std::array<size_t, 2> line{}; ///< of its I and its Q, among the trellis's real samples
};

/// One code block of a frame.
struct code_block {
    uint32_t frame;
    int user; ///< its codeword's, as the label is
    size_t label;
    size_t index;
    coding::code_block_format format;
    uint32_t seed;
    size_t bits; ///< that the frame carries
};

/// Where a codeword's bits lie, and the code blocks that they make.
class codeword_layout
{
public:
    struct slice {
        size_t first;
        size_t count;
    };

    codeword_layout(const frame_grid& grid, const frame_header& header, size_t index);

    /// The cells of a subchannel that a code block fills, unless the blocks are `interleaved`.
    slice slice_of(const subchannel& part, size_t block) const;
    /// The cells of a subchannel that hold points. The rest stay empty.
    size_t filled(const subchannel& part) const
    {
        return interleaved ? part.count : blocks * slice_of(part, 0).count;
    }
    /// One of its `blocks`.
    code_block block(size_t index) const;

    /// Between a code block's bits in the order sent, and the subchannels' planes.
    void place(size_t block, const uint8_t* sent, uint8_t* planes) const;
    void collect(size_t block, const int8_t* planes, int8_t* sent) const;
    /// Planes for place() to fill.
    void clear(std::vector<uint8_t>& planes) const
    {
        if (interleaved || blocks == 0)
            planes.assign(bits, interleaved ? 1 : 0);
        else // all that is read has been placed
            planes.resize(bits);
    }

    /// What it carries, without the CRCs.
    size_t message_bytes() const;
    /// Those of all its codes.
    size_t all_blocks() const;
    size_t syndrome_bits() const;

    std::vector<subchannel> parts; ///< by stream, then band
    size_t cells = 0;
    size_t bits = 0;
    bool interleaved;
    size_t blocks = 0;
    std::optional<coding::code_block_format> format; ///< unless there are no blocks

    /// The lengths of each stream's I and Q on the trellis, which quantises them apart.
    std::vector<size_t> pieces;
    size_t line_length = 0;
    size_t syndrome_blocks = 0;
    size_t syndrome_bytes = 0; ///< in each, without its CRC

private:
    void add_stream(const frame_grid& grid, const frame_header& header, size_t index,
                    size_t stream);
    void cut_into_blocks(const codeword& word);
    template <class Visit>
    void for_each_run(size_t block, Visit visit) const;

    size_t block_bits(size_t block) const;

    uint32_t d_frame;
    codeword d_word;
    std::vector<std::pair<size_t, size_t>> d_planes; // a part and a bit, the surest first
};

} // namespace gr::mumimo::phy
