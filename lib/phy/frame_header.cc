// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_header.h"

#include "coding/crc.h"
#include "phy/wire.h"

namespace gr::mumimo::phy {

namespace {

size_t message_bytes(const frame_layout& layout)
{
    return layout.loaded() ? 10 + 2 * layout.users + (1 + layout.subbands()) * layout.streams
                           : 12 + 2 * layout.streams;
}

void put_stream(wire_writer& out, int user, const coding::mcs& scheme)
{
    out.put<uint8_t>(user * 16 + scheme.bits);
    out.put<uint8_t>((scheme.modulo ? 128 : 0) + (scheme.real ? 64 : 0) + scheme.rate);
}

stream_entry get_stream(wire_reader& in)
{
    const int first = in.get<uint8_t>();
    const int second = in.get<uint8_t>();
    return {first / 16, {first % 16, second % 64, second >= 128, second / 64 % 2 == 1}};
}

void put_streams(wire_writer& out, const frame_header& header)
{
    out.put<uint8_t>(header.combiner);
    out.put<uint16_t>(header.common_users);
    put_stream(out, 0, header.common);
    for (const stream_entry& entry : header.streams)
        put_stream(out, entry.user, entry.mcs);
}

void get_streams(wire_reader& in, frame_header& header)
{
    header.combiner = static_cast<common_combiner>(in.get<uint8_t>());
    header.common_users = in.get<uint16_t>();
    header.common = get_stream(in).mcs;
    for (stream_entry& entry : header.streams)
        entry = get_stream(in);
}

void put_loading(wire_writer& out, const frame_loading& loading)
{
    out.put<uint8_t>((loading.shaped ? 1 : 0) + (loading.matched ? 2 : 0));
    out.put<uint16_t>(loading.cancelling);
    out.put_bytes(loading.boosts_db.data(), loading.boosts_db.size());
    for (const auto& [ldpc, syndrome] : loading.rates) {
        out.put<uint8_t>(ldpc);
        out.put<uint8_t>(syndrome);
    }
    for (const auto& [user, level] : loading.map)
        out.put<uint8_t>(16 * user + level);
}

void get_loading(wire_reader& in, frame_loading& loading)
{
    const unsigned flags = in.get<uint8_t>();
    loading.shaped = (flags & 1U) != 0;
    loading.matched = (flags & 2U) != 0;
    loading.cancelling = in.get<uint16_t>();
    for (int8_t& each : loading.boosts_db)
        each = in.get<int8_t>();
    for (frame_loading::code_rates& each : loading.rates)
        each = {in.get<uint8_t>(), in.get<uint8_t>()};
    for (frame_loading::subchannel& each : loading.map) {
        const int both = in.get<uint8_t>();
        each = {both / 16, both % 16};
    }
}

bool fits(const coding::mcs& scheme, const frame_layout& layout)
{
    return !scheme.used() || payload_format(layout, scheme);
}

} // namespace

frame_header idle_header(const frame_layout& layout)
{
    frame_header header;
    header.streams.resize(layout.streams);
    header.loading = idle_loading(layout);
    return header;
}

std::optional<std::string> fault_of(const frame_header& header, const frame_layout& layout)
{
    if (header.streams.size() != layout.streams)
        return "it must list " + std::to_string(layout.streams) + " streams";
    for (const stream_entry& entry : header.streams) {
        if (entry.user < 0 || entry.user >= static_cast<int>(layout.users))
            return "there is no user " + std::to_string(entry.user);
        if (!fits(entry.mcs, layout))
            return "a stream's modulation and code rate do not fit the frame";
        if (entry.mcs.used() && entry.mcs.real != header.real())
            return "it mixes real and complex streams";
    }
    if (header.real() && (header.common.used() || layout.taps != 0))
        return "real streams need OFDM, and no common stream";
    if (!fits(header.common, layout) || header.common.modulo || header.common.real)
        return "the common stream's modulation and code rate do not fit the frame";
    if (header.combiner > common_combiner::min_max)
        return "its combiner is unknown";
    return fault_of(header.loading, layout);
}

header_codec::header_codec(frame_layout layout)
    : d_layout(std::move(layout)),
      d_format(message_bytes(d_layout), d_layout.header_symbols * d_layout.tones(),
               coding::constellation(2), 2),
      d_planes(2 * cells())
{
}

size_t header_codec::min_cells(const frame_layout& layout)
{
    return 8 * (message_bytes(layout) + coding::crc_bytes) * (layout.loaded() ? 3 : 5) / 2;
}

void header_codec::encode(const frame_header& header, cf* symbols)
{
    wire_writer out;
    out.put<uint8_t>(version);
    out.put<uint16_t>(d_layout.fingerprint);
    out.put<uint32_t>(header.frame);
    d_layout.loaded() ? put_loading(out, header.loading) : put_streams(out, header);
    d_codec.encode(d_format, out.bytes.data(), 0, symbols);
}

header_codec::outcome header_codec::decode(const cf* symbols, const float* sinr,
                                           frame_header& header)
{
    d_format.points.demap(symbols, sinr, cells(), d_planes.data(), cells());
    const uint8_t* message = d_codec.decode(d_format, d_planes.data(), cells(), 0);
    return message == nullptr ? outcome::undecodable
                              : parse(d_layout, message, d_format.bytes, header);
}

header_codec::outcome header_codec::parse(const frame_layout& layout, const uint8_t* bytes,
                                          size_t size, frame_header& header)
{
    wire_reader in(bytes, size);
    if (in.get<uint8_t>() != version)
        return outcome::other_version;
    if (in.get<uint16_t>() != layout.fingerprint)
        return outcome::other_config;
    header = idle_header(layout);
    header.frame = in.get<uint32_t>();
    layout.loaded() ? get_loading(in, header.loading) : get_streams(in, header);
    return !in.good() || fault_of(header, layout) ? outcome::other_config : outcome::decoded;
}

} // namespace gr::mumimo::phy
