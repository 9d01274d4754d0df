// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/header_codec.h"

#include "coding/constellation.h"
#include "coding/crc.h"
#include "phy/frame/header_syntax.h"
#include "phy/frame/wire.h"

namespace gr::mumimo::phy {

namespace {

const header_syntax& syntax_of(const frame_grid& grid)
{
    return grid.version == 1 ? header_version_1 : header_version_2;
}

} // namespace

header_codec::header_codec(frame_grid grid)
    : d_grid(std::move(grid)), d_code(coded_bits(d_grid) / 8 - coding::crc_bytes, 2)
{
}

size_t header_codec::coded_bits(const frame_grid& grid)
{
    return 8 * (7 + syntax_of(grid).size(grid) + coding::crc_bytes);
}

std::vector<uint8_t> header_codec::serialize(const frame_grid& grid, const frame_header& header)
{
    wire_writer out;
    out.put<uint8_t>(grid.version);
    out.put<uint16_t>(grid.fingerprint);
    out.put<uint32_t>(header.frame);
    const std::vector<uint8_t> rest = syntax_of(grid).write(grid, header);
    out.put_bytes(rest.data(), rest.size());
    return std::move(out.bytes);
}

void header_codec::encode(const frame_header& header, cf* symbols)
{
    const coding::constellation points(d_grid.header_formats[header.format].bits);
    const size_t count = cells(header.format);
    const uint8_t* bits = d_codec.encode(d_code, serialize(d_grid, header).data(), header.format,
                                         points.bits() * count);
    points.map(bits, count, symbols, count);
}

header_codec::outcome header_codec::decode(size_t format, const cf* symbols, const float* sinr,
                                           frame_header& header)
{
    const coding::constellation points(d_grid.header_formats[format].bits);
    const size_t count = cells(format);
    d_planes.resize(points.bits() * count);
    points.demap(symbols, sinr, count, d_planes.data(), count);
    const uint8_t* message = d_codec.decode(d_code, d_planes.data(), format, d_planes.size());
    if (message == nullptr)
        return outcome::undecodable;
    const outcome parsed = parse(d_grid, message, d_code.bytes, header);
    header.format = format;
    return parsed;
}

header_codec::outcome header_codec::parse(const frame_grid& grid, const uint8_t* bytes, size_t size,
                                          frame_header& header)
{
    wire_reader in(bytes, size);
    if (in.get<uint8_t>() != grid.version)
        return outcome::other_version;
    if (in.get<uint16_t>() != grid.fingerprint)
        return outcome::other_config;
    header = frame_header(grid);
    header.frame = in.get<uint32_t>();
    const uint8_t* rest = in.take(syntax_of(grid).size(grid));
    if (rest == nullptr)
        return outcome::other_config;
    syntax_of(grid).read(grid, rest, header);
    return fault_of(header, grid) ? outcome::other_config : outcome::decoded;
}

} // namespace gr::mumimo::phy
