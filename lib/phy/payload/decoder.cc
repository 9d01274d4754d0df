// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/payload/decoder.h"

#include "coding/crc.h"
#include "kernels/elementwise.h"

#include <limits>

namespace gr::mumimo::phy {

namespace {

constexpr size_t measured_symbols = 32;
constexpr size_t shown_points = 4096;

} // namespace

payload_decoder::payload_decoder(frame_grid grid, size_t user, observer heard)
    : d_grid(std::move(grid)), d_user(user), d_heard(std::move(heard)), d_demapper(d_grid),
      d_points(d_grid.payload_cells())
{
}

/// Coding a block again is dear, so that is done only where the `whole` codeword is wanted, or to
/// measure enough symbols of each tone. Returns the failures.
size_t payload_decoder::decode_blocks(const codeword_layout& layout, bool whole,
                                      const message_sink& sink)
{
    const size_t every = std::max<size_t>(
        std::min(layout.cells / d_grid.tones() / measured_symbols, layout.blocks), 1);
    size_t failures = 0;
    layout.clear(d_planes);
    d_measured.assign(layout.format ? 0 : 1, 0);
    for (size_t b = 0; b < layout.blocks; ++b) {
        const code_block block = layout.block(b);
        d_llrs.resize(block.bits);
        layout.collect(b, d_demapper.soft.data(), d_llrs.data());
        const uint8_t* message =
            d_codec.decode(block.format, d_llrs.data(), block.seed, block.bits);
        if (d_heard)
            d_heard(block, d_llrs.data(), message != nullptr);
        if (message != nullptr) {
            sink(message, block.format.bytes);
            // A little past its middle, a frame's error is at its mean.
            const bool measured = failures != 0 || b % every == 4 * every / 7;
            if (measured)
                d_measured.push_back(b);
            if (measured || whole)
                layout.place(b, d_codec.encode(block.format, message, block.seed, block.bits),
                             d_planes.data());
            continue;
        }
        ++failures;
        if (whole) { // hard decisions are the best guess there is
            d_bits.resize(block.bits);
            std::transform(d_llrs.begin(), d_llrs.end(), d_bits.begin(),
                           [](int8_t llr) { return llr < 0; });
            layout.place(b, d_bits.data(), d_planes.data());
        }
    }
    return failures;
}

/// Without its LDPC-coded point, a cell lies near a whole number of periods. That shows each
/// tone's true error, and one tone that is worse than it seems can defeat the syndrome's code.
void payload_decoder::reweigh_tones(const subchannel& part)
{
    const size_t width = d_grid.band_starts[part.band + 1] - d_grid.band_starts[part.band];
    const float period = part.points.period();
    std::copy_n(&d_demapper.symbols[part.offset], part.count, d_points.data());
    kernels::modulo(d_points.data(), period, part.count);
    float* sinr = &d_demapper.sinr[part.offset];
    for (size_t first = 0; first < std::min(width, part.count); ++first) {
        float error = 0;
        for (size_t n = first; n < part.count; n += width)
            error += squared(d_points[n]);
        error /= static_cast<float>(ceil_div(part.count - first, width));
        if (error * sinr[first] < 1.4F)
            continue;
        const float folded = std::fmin(6 * error / (period * period), 0.95F); // 1 if it is uniform
        for (size_t n = first; n < part.count; n += width)
            sinr[n] = (1 - folded * folded) / error;
    }
}

/// Decodes the bits that the trellis carries, from symbols that have lost their LDPC-coded points.
/// If all decode, it leaves only their errors. Returns the failures.
size_t payload_decoder::decode_cosets(const codeword_layout& layout, bool hopeful,
                                      const message_sink& sink)
{
    const auto along_line = [&](auto visit) {
        for (const subchannel& part : layout.parts)
            for (size_t axis = 0; axis < 2 && part.trellis(); ++axis)
                for (size_t n = 0; n < part.count; ++n)
                    visit(reinterpret_cast<float*>(&d_demapper.symbols[part.offset + n])[axis],
                          d_demapper.sinr[part.offset + n], part.line[axis] + n,
                          part.points.period());
    };
    for (const subchannel& part : layout.parts)
        if (part.trellis() && hopeful)
            reweigh_tones(part);
    d_line.resize(layout.line_length);
    d_sharpness.resize(layout.line_length);
    along_line([&](float value, float sinr, size_t at, float period) {
        d_line[at] = value / period;
        d_sharpness[at] = sinr * period * period;
    });
    d_bits.resize(layout.syndrome_bits());
    d_syndrome.configure(layout.pieces, d_bits.size());
    d_syndrome.decode(d_line.data(), d_sharpness.data(), hopeful ? 25 : 4, d_bits.data());
    std::vector<uint8_t> messages(d_bits.size() / 8);
    for (size_t n = 0; n < d_bits.size(); ++n)
        messages[n / 8] |= d_bits[n] << n % 8;
    size_t failures = 0;
    for (size_t b = 0; b < layout.syndrome_blocks; ++b) {
        const uint8_t* message = &messages[b * (layout.syndrome_bytes + coding::crc_bytes)];
        if (coding::crc_holds(message, layout.syndrome_bytes))
            sink(message, layout.syndrome_bytes);
        else
            ++failures;
    }
    if (!hopeful || failures != 0)
        return failures;
    // With the message known, the nearest word of its coset is the one sent.
    d_syndrome.encode(d_bits.data(), d_line.data());
    for (size_t p = 0, first = 0; p < layout.pieces.size(); first += layout.pieces[p++])
        d_quantiser.subtract_from_nearest(&d_line[first], layout.pieces[p]);
    along_line([&](float& value, float, size_t at, float period) { value = period * d_line[at]; });
    return 0;
}

void payload_decoder::subtract_points(const subchannel& part, codeword_layout::slice cells,
                                      cf* rebuilt)
{
    cf* symbols = d_demapper.symbols.data() + part.offset + cells.first;
    part.points.map(d_planes.data() + part.planes + cells.first, part.count, d_points.data(),
                    cells.count);
    if (rebuilt != nullptr)
        part.scatter(d_points.data(), rebuilt, cells.first, cells.count);
    kernels::add_scaled(symbols, d_points.data(), -1, symbols, cells.count);
    if (part.how == cancellation::modulo)
        kernels::modulo(symbols, coding::modulo_period, cells.count);
}

float payload_decoder::measure(const codeword_layout& layout)
{
    double total = 0;
    size_t measured = 0;
    std::vector<float> squares(d_grid.tones());
    std::vector<float> counts(d_grid.tones());
    for (const subchannel& part : layout.parts) {
        const cf* errors = d_demapper.symbols.data() + part.offset;
        const size_t end = d_grid.band_starts[part.band + 1];
        for (const size_t block : d_measured) {
            const auto [first, count] = layout.slice_of(part, block);
            for (size_t n = first, length = 0; n < first + count; n += length) {
                const size_t k = part.tones[n];
                length = std::min(end - k, first + count - n);
                for (size_t i = 0; i < length; ++i)
                    squares[k + i] += squared(errors[n + i]);
                for (size_t i = 0; i < length; ++i)
                    counts[k + i] += 1;
            }
        }
        const float alpha = part.alpha();
        for (size_t k = d_grid.band_starts[part.band]; k < end; ++k) {
            const float count = std::exchange(counts[k], 0.0F);
            if (count == 0)
                continue;
            // The logarithm of a mean of n exponentials runs low by that of n / (n - 0.5), nearly.
            const float error = std::max(std::exchange(squares[k], 0.0F), 1e-12F) / (count - 0.5F);
            // Costa's scaling adds (1 - alpha)^2 of the signal to alpha^2 of the noise.
            const float noise = std::max(error - (1 - alpha) * (1 - alpha), 0.1F * error);
            total += 3.0103F * std::log2(alpha * alpha / noise);
            ++measured;
        }
    }
    return measured == 0 ? std::numeric_limits<float>::quiet_NaN()
                         : static_cast<float>(total / static_cast<double>(measured));
}

codeword_result payload_decoder::decode_codeword(const frame_header& header, size_t index,
                                                 const message_sink& sink)
{
    const codeword& word = header.codewords[index];
    const codeword_layout layout(d_grid, header, index);
    d_demapper.demap(header, layout);
    if (std::vector<cf>& shown = d_shown[word.user < 0 ? 1 : 0]; shown.empty()) {
        const subchannel& part = layout.parts.front();
        shown.assign(d_demapper.symbols.data(),
                     d_demapper.symbols.data() + std::min(part.count, shown_points));
        if (part.tiles())
            kernels::modulo(shown.data(), part.points.period(), shown.size());
    }

    codeword_result result{word.user < 0 ? header.common() : word.label, layout.all_blocks()};
    if (layout.parts.front().code != 0) { // what was sent depends on interference that we never see
        for (const subchannel& part : layout.parts)
            result.failures += d_fixed_rate.decode(part, &d_demapper.symbols[part.offset], sink);
        result.sinr_db = d_demapper.pilots_sinr_db(layout);
        return result;
    }
    cf* rebuilt = d_demapper.room_to_rebuild(layout.parts.front());
    const bool entangled = layout.interleaved || layout.line_length != 0;
    const bool whole = entangled || rebuilt != nullptr;
    result.failures = decode_blocks(layout, whole, sink);
    for (const subchannel& part : layout.parts)
        if (whole)
            subtract_points(part, {0, layout.filled(part)}, rebuilt);
        else
            for (const size_t block : d_measured)
                subtract_points(part, layout.slice_of(part, block), nullptr);
    if (layout.line_length != 0) // wrong points leave little hope, and iterations are dear
        result.failures += decode_cosets(layout, result.failures == 0, sink);
    if (entangled && result.failures != 0)
        d_measured.clear();
    result.sinr_db = measure(layout);
    if (std::isnan(result.sinr_db) && d_grid.version > 1)
        result.sinr_db = d_demapper.pilots_sinr_db(layout);
    return result;
}

std::vector<codeword_result> payload_decoder::decode(const frame_header& header,
                                                     const combiner& filters,
                                                     const cf* const* ports,
                                                     const message_sink& sink)
{
    std::vector<codeword_result> results;
    for (std::vector<cf>& each : d_shown)
        each.clear();
    d_demapper.start_frame(filters, ports);
    if (header.shares_common(d_user))
        results.push_back(decode_codeword(header, header.common_codeword(d_user), sink));
    for (size_t index = 0; index < header.codewords.size(); ++index)
        if (header.codewords[index].user == static_cast<int>(d_user))
            results.push_back(decode_codeword(header, index, sink));
    return results;
}

} // namespace gr::mumimo::phy
