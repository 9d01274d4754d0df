// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/payload/encoder.h"

#include "coding/crc.h"
#include "kernels/bits.h"
#include "kernels/elementwise.h"
#include "phy/frame/sequences.h"

namespace gr::mumimo::phy {

payload_encoder::payload_encoder(frame_grid grid, observer coded)
    : d_grid(std::move(grid)), d_coded(std::move(coded)), d_payloads(d_grid.streams + 1),
      d_symbols(d_grid.payload_cells())
{
    for (size_t j = 0; j <= d_grid.streams; ++j) {
        d_pilots.emplace_back(d_grid.pilot_symbols * d_grid.tones());
        dedicated_pilots(d_grid, j, d_pilots.back().data());
    }
}

void payload_encoder::choose_points(const codeword& word, const codeword_layout& layout,
                                    const message_source& source, bool at_once)
{
    if (!at_once)
        layout.clear(d_bits);
    for (size_t b = 0; b < layout.blocks; ++b) {
        const code_block block = layout.block(b);
        d_message.resize(block.format.bytes);
        source(word, d_message.data(), d_message.size());
        const uint8_t* bits =
            d_codec.encode(block.format, d_message.data(), block.seed, block.bits);
        at_once ? map_block(layout, b, bits) : layout.place(b, bits, d_bits.data());
        if (d_coded)
            d_coded(block, d_message.data(), bits);
    }
    if (!at_once)
        map_planes(layout);
}

/// Straight from a code block's bits to its cells.
void payload_encoder::map_block(const codeword_layout& layout, size_t block, const uint8_t* bits)
{
    for (const subchannel& part : layout.parts) {
        const auto [first, count] = layout.slice_of(part, block);
        if (part.bits == 0 || count == 0)
            continue;
        kernels::plane_list planes{};
        for (int b = 0; b < part.bits; ++b)
            planes[b] = bits + part.in_block[b];
        const size_t run = part.list->run;
        part.points.map(planes, d_payloads[part.stream] + part.cells[first], count,
                        {run - (part.known + first) % run, run, d_grid.tones()});
    }
}

void payload_encoder::map_planes(const codeword_layout& layout)
{
    constexpr size_t piece = 1024; // stays in the first cache
    for (const subchannel& part : layout.parts)
        for (size_t done = 0, all = layout.filled(part); done < all; done += piece) {
            const size_t count = std::min(piece, all - done);
            part.points.map(d_bits.data() + part.planes + done, part.count, d_symbols.data(),
                            count);
            for (size_t n = 0; n < count && part.shift != cf(); ++n)
                d_symbols[n] += part.shift;
            part.scatter(d_symbols.data(), d_payloads[part.stream], done, count);
        }
}

/// The bits that the trellis carries become shifts of its line.
void payload_encoder::choose_cosets(const codeword& word, size_t index,
                                    const message_source& source)
{
    const codeword_layout& layout = d_layouts[index];
    const size_t bytes = layout.syndrome_bits() / 8;
    d_message.resize(bytes + kernels::overrun);
    for (size_t first = 0; first < bytes; first += layout.syndrome_bytes + coding::crc_bytes) {
        source(word, &d_message[first], layout.syndrome_bytes);
        coding::append_crc(&d_message[first], layout.syndrome_bytes);
    }
    d_bits.resize(8 * bytes + kernels::overrun);
    kernels::unpack_bits(d_message.data(), bytes, d_bits.data());
    d_trellises.resize(std::max(d_trellises.size(), index + 1));
    auto& [code, line] = d_trellises[index];
    line.assign(layout.line_length, 0);
    code.configure(layout.pieces, 8 * bytes);
    code.encode(d_bits.data(), line.data());
}

void payload_encoder::quantise(size_t index, size_t stream)
{
    const std::vector<subchannel>& parts = d_layouts[index].parts;
    const auto own = [&](const subchannel& part) { return part.stream == stream; };
    const auto first = std::find_if(parts.begin(), parts.end(), own);
    const auto end = std::find_if_not(first, parts.end(), own);
    if (first == end)
        return;
    float* line = d_trellises[index].line.data();
    auto* axes = reinterpret_cast<float*>(d_payloads[stream]);
    const float period = first->points.period();
    for (size_t axis = 0; axis < 2; ++axis) {
        // The quantiser steps from its input, and so takes the opposite of what is wanted.
        for (auto part = first; part != end; ++part)
            for (size_t n = 0, at = part->line[axis]; n < part->count; ++n)
                line[at + n] = -line[at + n] - axes[2 * part->cells[n] + axis] / period;
        d_quantiser.subtract_from_nearest(line + first->line[axis],
                                          first->line[1] - first->line[0]);
        for (auto part = first; part != end; ++part)
            for (size_t n = 0, at = part->line[axis]; n < part->count; ++n)
                axes[2 * part->cells[n] + axis] = period * line[at + n];
    }
}

/// Turns a stream's points into those of their copies that are cheapest to send.
void payload_encoder::cancel(const frame_plan& plan, size_t stream)
{
    const allocation& mode = plan.header.at(0, stream);
    const cf* dithers = dither(stream);
    cf* out = d_payloads[stream];
    kernels::tone_matrix canceller(1, 0, d_grid.tones());
    if (mode.cancels()) {
        std::vector<float> alphas;
        for (size_t band = 0; band < d_grid.bands(); ++band)
            alphas.resize(d_grid.band_starts[band + 1], plan.header.at(band, stream).alpha());
        canceller = plan.weights->canceller(stream, alphas);
    }
    canceller.fold(d_payloads.data(), dithers, dither_gain(mode),
                   mode.trellis() ? 0 : coding::modulo_period, out, d_grid.payload_cells());
    for (size_t index = 0; index < d_layouts.size() && mode.trellis(); ++index)
        quantise(index, stream);

    for (size_t band = 0; band < d_grid.bands() && mode.cancels(); ++band) {
        const cell_list& list = d_grid.payload(plan.header.format, band, false);
        for (size_t n = 0; n < list.training; ++n) {
            d_symbols[n] = dithers[list.cells[n]];
            for (size_t i = 0; i < stream; ++i)
                d_symbols[n] -=
                    plan.weights->feedback(list.tones[n], stream, i) * d_payloads[i][list.cells[n]];
        }
        kernels::modulo(d_symbols.data(), coding::modulo_period, list.training);
        for (size_t n = 0; n < list.training; ++n)
            out[list.cells[n]] = d_symbols[n];
    }
}

/// Zeroes the cells that get no point, or all where that is simpler.
void payload_encoder::clear_payloads(const frame_header& header)
{
    for (size_t j = 0; j < header.columns(); ++j) {
        bool full = d_grid.combed && !header.real;
        for (size_t band = 0; band < d_grid.bands(); ++band)
            full = full && header.at(band, j).used() && header.at(band, j).bits != 0;
        const size_t lead = d_grid.payload(header.format, 0, false).cells[0];
        std::fill_n(d_payloads[j], full ? lead : d_grid.payload_cells(), cf());
    }
    for (const codeword_layout& layout : d_layouts)
        for (const subchannel& part : layout.parts)
            for (size_t n = layout.filled(part); n < part.count; ++n)
                d_payloads[part.stream][part.cells[n]] = 0;
}

void payload_encoder::cancel_at_fixed_rate(const frame_plan& plan, size_t stream,
                                           const message_source& source)
{
    cf* out = d_payloads[stream];
    if (plan.header.at(0, stream).cancels())
        plan.weights->canceller(stream, std::vector<float>(d_grid.tones(), 1))
            .fold(d_payloads.data(), out, 0, 0, out, d_grid.payload_cells());
    for (const codeword_layout& layout : d_layouts)
        for (const subchannel& part : layout.parts) {
            if (part.stream != stream)
                continue;
            const codeword& word = plan.header.codewords[part.codeword];
            part.gather(out, d_symbols.data());
            d_fixed_rate.encode(
                part, [&](uint8_t* message, size_t size) { source(word, message, size); },
                d_symbols.data());
            part.scatter(d_symbols.data(), out, 0, part.count);
        }
}

void payload_encoder::silence_other_turns(const frame_header& header, cf* const* streams) const
{
    const std::vector<size_t> turns = pilot_turns(d_grid, header);
    for (size_t n = 0; n < turns.size(); ++n)
        for (size_t j = 0; j < header.columns(); ++j)
            for (size_t k = n % d_grid.comb; k < d_grid.tones() && j != turns[n]; k += d_grid.comb)
                streams[j][n / d_grid.comb * d_grid.tones() + k] = 0;
}

void payload_encoder::encode(const frame_plan& plan, const message_source& source,
                             cf* const* streams)
{
    const frame_header& header = plan.header;
    for (size_t j = 0; j < header.columns(); ++j) {
        kernels::scale(d_pilots[j].data(), pilot_gain(d_grid, header, j), streams[j],
                       d_pilots[j].size());
        d_payloads[j] = streams[j] + d_pilots[j].size();
    }
    if (d_grid.combed)
        silence_other_turns(header, streams);
    d_layouts.clear();
    for (size_t index = 0; index < header.codewords.size(); ++index)
        d_layouts.emplace_back(d_grid, header, index);
    clear_payloads(header);
    for (size_t index = 0; index < d_layouts.size(); ++index) {
        const codeword& word = header.codewords[index];
        choose_points(word, d_layouts[index], source,
                      !d_layouts[index].interleaved && !header.real);
        if (d_layouts[index].line_length != 0)
            choose_cosets(word, index, source);
    }
    for (size_t j = 0; j < d_grid.streams; ++j)
        if (header.at(0, j).code != 0 && header.sends(j))
            cancel_at_fixed_rate(plan, j, source);
        else if (header.at(0, j).tiles() && header.sends(j))
            cancel(plan, j);
}

} // namespace gr::mumimo::phy
