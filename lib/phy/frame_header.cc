// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_header.h"

#include "coding/crc.h"
#include "phy/wire.h"

namespace gr::mumimo::phy {

namespace {

constexpr size_t message_bytes(size_t streams)
{
    return 12 + 2 * streams;
}

void put_stream(wire_writer& out, int user, const coding::mcs& scheme)
{
    out.put<uint8_t>(user * 16 + scheme.bits);
    out.put<uint8_t>((scheme.modulo ? 128 : 0) + scheme.rate);
}

stream_entry get_stream(wire_reader& in)
{
    const int first = in.get<uint8_t>();
    const int second = in.get<uint8_t>();
    return {first / 16, {first % 16, second % 128, second >= 128}};
}

bool fits(const coding::mcs& scheme, const frame_layout& layout)
{
    return !scheme.used() || payload_format(layout, scheme);
}

} // namespace

std::optional<std::string> fault_of(const frame_header& header, const frame_layout& layout)
{
    if (header.streams.size() != layout.streams)
        return "it must list " + std::to_string(layout.streams) + " streams";
    for (const stream_entry& entry : header.streams) {
        if (entry.user < 0 || entry.user >= static_cast<int>(layout.users))
            return "there is no user " + std::to_string(entry.user);
        if (!fits(entry.mcs, layout))
            return "a stream's modulation and code rate do not fit the frame";
    }
    if (!fits(header.common, layout) || header.common.modulo)
        return "the common stream's modulation and code rate do not fit the frame";
    if (header.combiner > common_combiner::min_max)
        return "its combiner is unknown";
    return std::nullopt;
}

header_codec::header_codec(frame_layout layout)
    : d_layout(std::move(layout)),
      d_format(message_bytes(d_layout.streams), d_layout.header_symbols * d_layout.tones(),
               coding::constellation(2), 2),
      d_planes(2 * cells())
{
}

size_t header_codec::min_cells(size_t streams)
{
    return 8 * (message_bytes(streams) + coding::crc_bytes) * 5 / 2;
}

void header_codec::encode(const frame_header& header, cf* symbols)
{
    wire_writer out;
    out.put<uint8_t>(version);
    out.put<uint16_t>(d_layout.fingerprint);
    out.put<uint32_t>(header.frame);
    out.put<uint8_t>(header.combiner);
    out.put<uint16_t>(header.common_users);
    put_stream(out, 0, header.common);
    for (const stream_entry& entry : header.streams)
        put_stream(out, entry.user, entry.mcs);
    d_codec.encode(d_format, out.bytes.data(), 0, symbols);
}

header_codec::outcome header_codec::decode(const cf* symbols, const float* sinr,
                                           frame_header& header)
{
    d_format.points.demap(symbols, sinr, cells(), d_planes.data(), cells());
    const uint8_t* message = d_codec.decode(d_format, d_planes.data(), cells(), 0);
    if (message == nullptr)
        return outcome::undecodable;
    wire_reader in(message, d_format.bytes);
    if (in.get<uint8_t>() != version)
        return outcome::other_version;
    if (in.get<uint16_t>() != d_layout.fingerprint)
        return outcome::other_config;
    header.frame = in.get<uint32_t>();
    header.combiner = static_cast<common_combiner>(in.get<uint8_t>());
    header.common_users = in.get<uint16_t>();
    header.common = get_stream(in).mcs;
    header.streams.resize(d_layout.streams);
    for (stream_entry& entry : header.streams)
        entry = get_stream(in);
    return fault_of(header, d_layout) ? outcome::other_config : outcome::decoded;
}

} // namespace gr::mumimo::phy
