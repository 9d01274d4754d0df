// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/crc.h"
#include "mac/report.h"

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

/// The first byte picks the layout. The version and the fingerprint are put right.
inline verdict check_header(std::vector<uint8_t> bytes)
{
    static const std::array layouts = {
        phy::frame_layout(link_config(4, {2, 1})),
        phy::frame_layout(link_config(4, {2}, 64, {}, 20e6, 9, {}, 0, 4)),
        phy::frame_layout(link_config(2, {2, 1}, 32, {}, 20e6, 32, {}, 16)),
        phy::frame_layout(link_config::single_carrier(2, 1))};
    bytes.resize(std::max<size_t>(bytes.size(), 3));
    const phy::frame_layout& layout = layouts[bytes[0] % layouts.size()];
    bytes[0] = phy::header_codec::version;
    std::memcpy(&bytes[1], &layout.fingerprint, 2);
    phy::frame_header header;
    if (phy::header_codec::parse(layout, bytes.data(), bytes.size(), header) !=
        phy::header_codec::outcome::decoded)
        return verdict::refused;
    // A receiver must be able to follow whatever it accepts.
    const auto antennas = static_cast<size_t>(layout.rx_antennas[0]);
    const std::vector<cf> precoded(layout.tones() * antennas * (layout.streams + 1), 1);
    if (layout.loaded()) {
        phy::design_loaded_combining(layout, header.loading, 0, precoded.data(), 1);
        return verdict::accepted;
    }
    const phy::combining plan = phy::design_combining(header, 0, phy::detector::ml, precoded.data(),
                                                      layout.tones(), antennas, 1);
    for (const phy::layer& each : plan.layers)
        if (each.port > antennas || !phy::payload_format(layout, each.mcs) ||
            each.offset(layout) + phy::coded_cells(layout, each.mcs) > layout.payload_cells())
            return verdict::broken;
    return plan.layers.size() <= phy::max_layers ? verdict::accepted : verdict::broken;
}

} // namespace gr::mumimo::checks
