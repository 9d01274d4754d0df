// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/crc.h"
#include "mac/report.h"
#include "phy/frame/header_codec.h"

// What must hold of the parsers for any bytes. The fuzzer and the seeded tests share it.
namespace gr::mumimo::checks {

enum class verdict { refused, accepted, broken };

/// The bytes get a sound CRC, or the parser would refuse nearly all at its first step.
inline verdict check_report(std::vector<uint8_t> bytes)
{
    const size_t size = bytes.size();
    bytes.resize(size + coding::crc_bytes);
    coding::append_crc(bytes.data(), size);
    mac::report got;
    try {
        got = mac::parse_report(bytes.data(), bytes.size());
    } catch (const std::invalid_argument&) {
        return verdict::refused;
    }
    const std::vector<uint8_t> written = mac::serialize(got);
    const mac::report again = mac::parse_report(written.data(), written.size());
    const bool whole =
        got.form != mac::channel_form::full || got.channel.size() == got.tones * got.rx * got.tx;
    return whole && again.fields == got.fields && mac::serialize(again) == written
               ? verdict::accepted
               : verdict::broken;
}

/// The first byte picks the grid. The version and the fingerprint are put right.
inline verdict check_header(std::vector<uint8_t> bytes)
{
    static const std::array layouts = {
        phy::frame_grid(link_config(4, {2, 1})),
        phy::frame_grid(link_config(4, {2}, 64, {}, 20e6, 9, {}, 0, 4)),
        phy::frame_grid(link_config(2, {2, 1}, 32, {}, 20e6, 32, {}, 16)),
        phy::frame_grid(link_config::single_carrier(2, 1)),
        phy::frame_grid(link_config(4, {2, 1}, {}, {}, 20e6, 8, {}, 0, {}, 2)),
        phy::frame_grid(link_config(2, {2, 1}, {}, {}, 20e6, 8, {}, 112, {}, 2))};
    bytes.resize(std::max<size_t>(bytes.size(), 3));
    const phy::frame_grid& grid = layouts[bytes[0] % layouts.size()];
    bytes[0] = grid.version;
    std::memcpy(&bytes[1], &grid.fingerprint, 2);
    phy::frame_header header;
    if (phy::header_codec::parse(grid, bytes.data(), bytes.size(), header) !=
        phy::header_codec::outcome::decoded)
        return verdict::refused;
    // A receiver must be able to follow whatever it accepts.
    const auto antennas = static_cast<size_t>(grid.rx_antennas[0]);
    const std::vector<cf> precoded(grid.tones() * antennas * (grid.streams + 1), 1);
    const phy::combiner filters(grid, header, 0, phy::detector::ml, precoded.data(), 1);
    for (const phy::layer& each : filters.layers)
        if (each.port > antennas)
            return verdict::broken;
    for (size_t n = 0; n < header.codewords.size(); ++n)
        if (const phy::codeword_layout layout(grid, header, n);
            layout.message_bytes() > 10 * layout.cells / 8)
            return verdict::broken;
    return filters.layers.size() <= phy::max_layers ? verdict::accepted : verdict::broken;
}

} // namespace gr::mumimo::checks
