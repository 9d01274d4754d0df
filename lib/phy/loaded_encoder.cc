// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/loaded_encoder.h"

#include "coding/crc.h"
#include "kernels/bits.h"
#include "kernels/elementwise.h"
#include "kernels/pam.h"
#include "phy/sequences.h"

namespace gr::mumimo::phy {

loaded_encoder::loaded_encoder(frame_layout layout)
    : d_layout(std::move(layout)), d_points(d_layout.users), d_syndromes(d_layout.users),
      d_correction(d_layout.payload_cells())
{
}

void loaded_encoder::choose_points(uint32_t frame, size_t user, bool shaped,
                                   const message_source& source)
{
    const user_format& format = d_formats[user];
    std::vector<float>& points = d_points[user];
    points.resize(format.samples);
    d_pam.configure(format.runs, format.ldpc_blocks());
    for (size_t b = 0; format.ldpc && b < format.ldpc->blocks; ++b) {
        const coding::block_format& block = format.ldpc->block;
        d_message.resize(block.bytes);
        source(user, d_message.data(), block.bytes);
        d_pam.set_block(b, d_codec.encode(block, d_message.data(), block_seed(frame, user, b)));
    }
    d_pam.map(points.data());
    for (const user_format::part& each : format.parts) {
        const float step = 1 / each.levels();
        for (size_t n = each.offset; n < each.offset + each.count; ++n)
            points[n] *= step;
    }
    if (!shaped || format.samples == 0)
        return;
    const size_t bytes = format.syndrome_bits() / 8;
    d_message.resize(bytes + kernels::overrun);
    for (size_t first = 0; first < bytes; first += format.syndrome_bytes + coding::crc_bytes) {
        source(user, &d_message[first], format.syndrome_bytes);
        coding::append_crc(&d_message[first], format.syndrome_bytes);
    }
    d_bits.resize(8 * bytes + kernels::overrun);
    kernels::unpack_bits(d_message.data(), bytes, d_bits.data());
    d_syndromes[user].configure(format.pieces, 8 * bytes);
    d_syndromes[user].encode(d_bits.data(), points.data());
}

void loaded_encoder::send(size_t user, size_t stream, bool shaped, cf* out)
{
    const size_t tones = d_layout.tones();
    const auto* correction = reinterpret_cast<const float*>(d_correction.data());
    const auto* dithers = reinterpret_cast<const float*>(dither(stream));
    const float spread = (shaped ? coding::trellis_quantiser::period : 1) / coding::modulo_period;
    float* values = d_points[user].data();
    const std::vector<user_format::part>& parts = d_formats[user].parts;
    for (auto first = parts.begin(), end = first; first != parts.end(); first = end) {
        end = std::find_if(first, parts.end(), [&](auto& p) { return p.axis != first->axis; });
        if (first->stream != stream)
            continue;
        size_t count = 0;
        for (auto each = first; each != end; count += each++->count) {
            // The quantiser steps from its input, and so takes the opposite of what is wanted.
            const float sign = shaped ? -1 : 1;
            const float gain = each->level.alpha() / each->unit(shaped);
            const float centre = 0.5F - 0.5F / each->levels();
            each->for_each(tones, [&](size_t n, size_t at, size_t) {
                values[n] = each->repeats
                                ? sign * (values[n] + spread * dithers[at] + gain * correction[at])
                                : values[n] - centre;
            });
        }
        if (shaped)
            d_quantiser.subtract_from_nearest(values + first->offset, count);
        else if (first->repeats)
            kernels::folded_offsets(values + first->offset, count, 0, 1, values + first->offset);
        for (auto each = first; each != end; ++each)
            each->for_each(tones, [&, unit = each->unit(shaped)](size_t n, size_t at, size_t) {
                reinterpret_cast<float*>(out)[at] = unit * values[n];
            });
    }
}

void loaded_encoder::encode(uint32_t frame, const frame_loading& loading, const precoding& weights,
                            const message_source& source, cf* const* streams)
{
    const size_t cells = d_layout.payload_cells();
    d_formats.clear();
    for (size_t user = 0; user < d_layout.users; ++user) {
        d_formats.emplace_back(d_layout, loading, user);
        choose_points(frame, user, loading.shaped, source);
    }
    for (size_t j = 0; j < d_layout.streams; ++j) {
        std::fill_n(streams[j], cells, cf());
        if (loading.cancels(j) && weights.wraps(j))
            weights.cancel(j, streams, d_correction.data(), cells);
        else
            std::fill(d_correction.begin(), d_correction.end(), cf());
        if (loading.cancels(j)) {
            const size_t training = d_layout.training_symbols() * d_layout.tones();
            kernels::add_scaled(d_correction.data(), dither(j), 1, streams[j], training);
            kernels::modulo(streams[j], coding::modulo_period, training);
        }
        for (size_t user = 0; user < d_layout.users; ++user)
            send(user, j, loading.shaped, streams[j]);
    }
}

} // namespace gr::mumimo::phy
