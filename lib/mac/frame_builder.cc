// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/frame_builder.h"

#include "kernels/elementwise.h"
#include "phy/sequences.h"
#include "phy/widely_linear.h"

namespace gr::mumimo::mac {

frame_plan idle_plan(const phy::frame_layout& layout)
{
    frame_plan plan;
    plan.fingerprint = layout.fingerprint;
    plan.header = phy::idle_header(layout);
    const std::vector<cf> none;
    plan.precoding = std::make_shared<phy::precoding>(
        layout.tx, layout.streams, 1, std::vector<cf>(layout.tx * layout.streams), none, none);
    return plan;
}

frame_builder::frame_builder(const phy::frame_layout& layout, size_t queue_bytes)
    : d_layout(layout), d_loaded(layout)
{
    for (size_t user = 0; user < layout.users; ++user)
        d_queues.emplace_back(user, queue_bytes);
    for (size_t j = 0; j <= layout.streams; ++j) {
        d_pilots.emplace_back(layout.pilot_symbols * layout.tones());
        phy::dedicated_pilots(layout, j, d_pilots.back().data());
    }
}

size_t frame_builder::fill(size_t user, size_t used, size_t room)
{
    return d_queues[user].fill(d_message.data() + used, room - used, d_frame, d_limits[user]);
}

/// The users take turns at the common stream's blocks. What one leaves goes to the next.
size_t frame_builder::fill_common(const phy::frame_header& header, size_t room)
{
    size_t used = 0;
    const size_t start = d_common_turn;
    for (size_t i = 0; i < d_layout.users; ++i) {
        const size_t user = (start + i) % d_layout.users;
        if (!header.shares_common(user))
            continue;
        if (used == 0)
            d_common_turn = user + 1;
        used += fill(user, used, room);
    }
    return used;
}

void frame_builder::build(const phy::frame_header& header, const phy::precoding& weights,
                          const std::vector<int64_t>& limits, cf* const* out)
{
    d_frame = header.frame;
    d_limits = limits;
    d_limits.resize(d_layout.users, send_queue::no_limit);
    d_layout.loaded() ? build_subchannels(header.loading, weights, out)
                      : build_streams(header, out);
}

void frame_builder::build_subchannels(const phy::frame_loading& loading,
                                      const phy::precoding& weights, cf* const* out)
{
    std::vector<cf*> payloads;
    for (size_t j = 0; j < d_layout.streams; ++j) {
        kernels::scale(d_pilots[j].data(), loading.boost(j), out[j], d_pilots[j].size());
        payloads.push_back(out[j] + d_pilots[j].size());
    }
    std::fill_n(out[d_layout.streams], d_layout.precoded_cells(), cf());
    const auto source = [this](size_t user, uint8_t* message, size_t size) {
        const size_t used = d_queues[user].fill(message, size, d_frame, d_limits[user]);
        std::fill(message + used, message + size, 0);
    };
    d_loaded.encode(d_frame, loading, weights, source, payloads.data());
}

void frame_builder::build_streams(const phy::frame_header& header, cf* const* out)
{
    const size_t cells = d_layout.payload_cells();
    for (size_t j = 0; j <= d_layout.streams; ++j) {
        const bool common = j == d_layout.streams;
        const coding::mcs& scheme = common ? header.common : header.streams[j].mcs;
        const auto format = phy::payload_format(d_layout, scheme);
        if (!format) {
            std::fill_n(out[j], d_layout.precoded_cells(), cf());
            continue;
        }
        cf* payload = std::copy(d_pilots[j].begin(), d_pilots[j].end(), out[j]);
        cf* blocks = std::fill_n(payload, phy::training_cells(d_layout, scheme), cf());
        const coding::block_format& block = format->block;
        d_message.resize(block.bytes);
        for (size_t b = 0; b < format->blocks; ++b) {
            const size_t used = common ? fill_common(header, block.bytes)
                                       : fill(header.streams[j].user, 0, block.bytes);
            std::fill(d_message.data() + used, d_message.data() + block.bytes, 0);
            d_codec.encode(block, d_message.data(), phy::block_seed(header.frame, j, b),
                           blocks + b * block.symbols);
        }
        std::fill(blocks + format->blocks * block.symbols, payload + cells, cf());
        if (scheme.real)
            phy::unfold_real(d_layout, payload);
        if (scheme.modulo)
            kernels::add_scaled(payload, phy::dither(j), 1, payload, cells);
    }
}

} // namespace gr::mumimo::mac
