// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame_layout.h"

#include "coding/crc.h"
#include "phy/block_layout.h"
#include "phy/frame_header.h"

namespace gr::mumimo::phy {

namespace {

uint16_t fingerprint_of(const link_config& config)
{
    std::string text;
    for (const int value :
         {config.tx_antennas(), config.fft_size(), config.prefix(), config.payload_symbols(),
          config.pilot_symbols(), config.block(), config.redundancy(), config.taps()})
        text += std::to_string(value) + ",";
    for (const int antennas : config.rx_antennas())
        text += std::to_string(antennas);
    text += "," + std::to_string(config.subband()) + "," + std::to_string(config.streams());
    return static_cast<uint16_t>(
        libdeflate_crc32(0, reinterpret_cast<const uint8_t*>(text.data()), text.size()));
}

} // namespace

frame_layout::frame_layout(const link_config& config)
    : tx(config.tx_antennas()), users(config.users()), streams(config.streams()),
      rx_antennas(config.rx_antennas()), subband(config.subband()), fft_size(config.fft_size()),
      prefix(config.prefix()), taps(config.taps()),
      block_sent(taps == 0 ? 0 : config.block() + config.redundancy() - 1),
      preamble_half(64 * std::max<size_t>(2, ceil_div<size_t>(fft_size, 128))),
      sounding_symbols(std::max<size_t>(tx, 4)), pilot_symbols(config.pilot_symbols()),
      payload_symbols(config.payload_symbols())
{
    // At 64 tones this is the plan of IEEE 802.11n: 52 data tones, and pilots at 7 and 21.
    const int edge = 7 * config.fft_size() / 16;
    for (int tone = -edge; tone <= edge; ++tone)
        if (tone != 0)
            (std::abs(tone) % 14 == 7 ? tracking_tones : data_tones).push_back(tone);
    for (int place = 0; place < config.block(); ++place)
        data_tones.push_back(place);
    header_symbols = ceil_div(header_codec::min_cells(*this), tones());
    frame_length = taps == 0 ? symbol_start(symbols()) : block_layout(*this).frame_length();
    fingerprint = fingerprint_of(config);
}

} // namespace gr::mumimo::phy
