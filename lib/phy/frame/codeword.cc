// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/codeword.h"

#include <gnuradio/mumimo/dirty_paper_config.h>

#include "coding/crc.h"
#include "coding/dirty_paper/shaping.h"

#include <algorithm>
#include <utility>

namespace gr::mumimo::phy {

namespace {

constexpr size_t least_block_bytes = 16 + coding::crc_bytes;
constexpr size_t most_syndrome_bytes = 1056;
constexpr size_t most_fixed_rate_cells = 8192;

/// The trellis's output has unit power, as the modulo's has.
float period_of(const allocation& each)
{
    if (each.trellis())
        return std::sqrt(0.5F / coding::trellis_quantiser::distortion);
    return each.tiles() ? coding::modulo_period : 0;
}

} // namespace

float dither_gain(const allocation& each)
{
    return each.trellis()
               ? coding::trellis_quantiser::period * period_of(each) / coding::modulo_period
               : 1;
}

subchannel::subchannel(const frame_grid& grid, const frame_header& header, size_t band,
                       size_t stream)
    : allocation(header.at(band, stream)), band(band), stream(stream),
      list(&grid.payload(header.format, band, header.real)), known(cancels() ? list->training : 0),
      cells(list->cells.data() + known), tones(list->tones.data() + known),
      count(list->cells.size() - known), points(bits, period_of(*this))
{
    if (grid.span == codeword_span::user && tiles()) // the lowest point lies at zero
        shift = cf(1, 1) * (points.period() / 2 - points.half_step());
    if (code != 0 && 2 * count >= dirty_paper_config::min_length) {
        fixed.blocks = ceil_div(count, most_fixed_rate_cells);
        fixed.cells = count / fixed.blocks;
        fixed.bytes = fixed.cells * fixed_rate_bits() / 8 - coding::crc_bytes;
    }
}

void subchannel::gather(const cf* payload, cf* symbols) const
{
    constexpr auto down = static_cast<float>(M_SQRT1_2);
    if (list->partners.empty())
        for_each_run(0, count, [=](size_t n, size_t cell, size_t length) {
            std::copy_n(payload + cell, length, symbols + n);
        });
    else
        std::transform(cells, cells + count, list->partners.end() - count, symbols,
                       [=](uint32_t i, uint32_t q) {
                           return down * cf(payload[i].real(), payload[q].real());
                       });
}

void subchannel::scatter(const cf* symbols, cf* payload, size_t from, size_t amount) const
{
    constexpr auto up = static_cast<float>(M_SQRT2);
    const uint32_t* places = cells + from;
    if (list->partners.empty())
        for_each_run(from, amount, [=](size_t n, size_t cell, size_t length) {
            std::copy_n(symbols + n, length, payload + cell);
        });
    else
        for (size_t n = 0, first = places - list->cells.data(); n < amount; ++n) {
            payload[places[n]] = up * symbols[n].real();
            payload[list->partners[first + n]] = up * symbols[n].imag();
        }
}

codeword_layout::codeword_layout(const frame_grid& grid, const frame_header& header, size_t index)
    : interleaved(grid.span == codeword_span::user), d_frame(header.frame),
      d_word(header.codewords[index])
{
    for (size_t stream = 0; stream < header.columns(); ++stream)
        add_stream(grid, header, index, stream);
    for (int level = 0; level < coding::constellation::max_bits; level += 2)
        for (size_t first = 0, end = 0; first < parts.size(); first = end) {
            while (end < parts.size() && parts[end].stream == parts[first].stream)
                ++end;
            for (const int bit : {level, level + 1})
                for (size_t p = first; p < end; ++p)
                    if (bit < parts[p].bits)
                        d_planes.emplace_back(p, bit);
        }
    cut_into_blocks(header.codewords[index]);
    size_t done = 0;
    for (const auto& [p, bit] : d_planes)
        parts[p].in_block.at(bit) = std::exchange(done, done + slice_of(parts[p], 0).count);
}

void codeword_layout::add_stream(const frame_grid& grid, const frame_header& header, size_t index,
                                 size_t stream)
{
    const size_t before = cells;
    const size_t first = parts.size();
    for (size_t band = 0; band < grid.bands(); ++band) {
        if (!header.at(band, stream).used() || header.at(band, stream).codeword != index)
            continue;
        subchannel& part = parts.emplace_back(grid, header, band, stream);
        part.offset = std::exchange(cells, cells + part.count);
        part.planes = std::exchange(bits, bits + part.count * part.bits);
    }
    if (cells == before || !parts.back().trellis() || parts.back().code != 0)
        return;
    const size_t length = cells - before;
    for (size_t p = first; p < parts.size(); ++p)
        for (size_t axis = 0; axis < 2; ++axis)
            parts[p].line[axis] = line_length + axis * length + parts[p].offset - before;
    pieces.insert(pieces.end(), 2, length);
    line_length += 2 * length;
}

void codeword_layout::cut_into_blocks(const codeword& word)
{
    const auto carried = [](size_t count, int rate) { return count * rate / codeword::rate_steps; };
    const int graph = coding::ldpc_code::choose_graph(
        carried(bits, word.rate), static_cast<double>(word.rate) / codeword::rate_steps);
    blocks = std::max<size_t>(
        1, ceil_div(carried(bits, word.rate), coding::ldpc_code::max_info_bits(graph)));
    if (const size_t bytes = carried(block_bits(0), word.rate) / 8; bytes >= least_block_bytes)
        format.emplace(bytes - coding::crc_bytes, graph);
    else
        blocks = 0;

    const size_t idle = coding::syndrome_code::idle_samples * pieces.size();
    if (const size_t bytes = carried(line_length - idle, word.syndrome_rate) / 8;
        bytes >= least_block_bytes) {
        syndrome_blocks = ceil_div(bytes, most_syndrome_bytes);
        syndrome_bytes = bytes / syndrome_blocks - coding::crc_bytes;
    }
}

size_t codeword_layout::message_bytes() const
{
    size_t bytes = (format ? blocks * format->bytes : 0) + syndrome_blocks * syndrome_bytes;
    for (const subchannel& part : parts)
        bytes += part.fixed.blocks * part.fixed.bytes;
    return bytes;
}

size_t codeword_layout::all_blocks() const
{
    size_t count = blocks + syndrome_blocks;
    for (const subchannel& part : parts)
        count += part.fixed.blocks;
    return count;
}

size_t codeword_layout::syndrome_bits() const
{
    return 8 * syndrome_blocks * (syndrome_bytes + coding::crc_bytes);
}

codeword_layout::slice codeword_layout::slice_of(const subchannel& part, size_t block) const
{
    const size_t count = part.count / std::max<size_t>(blocks, 1);
    return {block * count, count};
}

/// Calls visit(first among the planes, first among the block's bits, count).
template <class Visit>
void codeword_layout::for_each_run(size_t block, Visit visit) const
{
    size_t done = 0;
    size_t passed = 0;
    for (const auto& [p, bit] : d_planes) {
        const subchannel& part = parts[p];
        slice run = slice_of(part, block);
        if (interleaved) {
            const size_t end = (passed + part.count + blocks - 1 - block) / blocks;
            run = {done * blocks + block - passed, std::min(end, bits / blocks) - done};
        }
        if (run.count != 0)
            visit(part.planes + bit * part.count + run.first, done, run.count);
        done += run.count;
        passed += part.count;
    }
}

size_t codeword_layout::block_bits(size_t block) const
{
    size_t total = 0;
    if (interleaved)
        for_each_run(block, [&](size_t, size_t, size_t count) { total += count; });
    else
        for (const subchannel& part : parts)
            total += part.bits * slice_of(part, block).count;
    return total;
}

code_block codeword_layout::block(size_t index) const
{
    const auto seed = static_cast<uint32_t>(d_frame * 131U + d_word.seed * 479 + 1063 * index);
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): there are blocks only with a format
    return {d_frame, d_word.user, d_word.label, index, *format, seed, block_bits(index)};
}

// Interleaved blocks also label their points with the complements of the usual bits.
void codeword_layout::place(size_t block, const uint8_t* sent, uint8_t* planes) const
{
    for_each_run(block, [=, stride = blocks](size_t at, size_t from, size_t count) {
        if (!interleaved)
            std::copy_n(sent + from, count, planes + at);
        else
            for (size_t n = 0; n < count; ++n)
                planes[at + n * stride] = sent[from + n] ^ 1U;
    });
}

void codeword_layout::collect(size_t block, const int8_t* planes, int8_t* sent) const
{
    for_each_run(block, [=, stride = blocks](size_t at, size_t to, size_t count) {
        if (!interleaved)
            std::copy_n(planes + at, count, sent + to);
        else
            for (size_t n = 0; n < count; ++n)
                sent[to + n] = static_cast<int8_t>(-planes[at + n * stride]);
    });
}

} // namespace gr::mumimo::phy
