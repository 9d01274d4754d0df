// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/grid.h"

#include "coding/crc.h"
#include "phy/frame/header_codec.h"
#include "phy/frame/slots.h"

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

/// Real symbols pair each symbol with the next.
cell_list list_payload(const frame_grid& grid, size_t band, bool real)
{
    const size_t first = grid.band_starts[band];
    const size_t end = grid.band_starts[band + 1];
    cell_list made;
    for (size_t s = 0, step = real ? 2 : 1; s + step <= grid.payload_symbols; s += step)
        for (size_t k = first; k < end; ++k) {
            made.cells.push_back(s * grid.tones() + k);
            made.tones.push_back(k);
            if (real)
                made.partners.push_back(made.cells.back() + grid.tones());
        }
    made.training = grid.payload_symbols / 32 * (end - first);
    made.contiguous = !real && grid.bands() == 1;
    return made;
}

} // namespace

frame_grid::frame_grid(const link_config& config)
    : is_ofdm(config.is_ofdm()), tx(config.tx_antennas()), users(config.users()),
      streams(config.streams()), rx_antennas(config.rx_antennas()), fft_size(config.fft_size()),
      prefix(config.prefix()), taps(config.taps()),
      block_sent(is_ofdm ? 0 : config.block() + config.redundancy() - 1),
      span(config.subband() == 0 ? codeword_span::stream : codeword_span::user),
      fields(config.subband() == 0 ? header_fields{false, is_ofdm, false, false, 4, 2, 232, 8}
                                   : header_fields{true, false, true, false, 4, 2, 232, 10}),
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
    for (size_t k = 0; k < tones(); k += config.subband() == 0 ? tones() : config.subband())
        band_starts.push_back(k);
    band_starts.push_back(tones());
    for (size_t band = 0; band < bands(); ++band)
        for (const bool real : {false, true})
            payload_lists.push_back(list_payload(*this, band, real));
    header_symbols = ceil_div(header_codec::min_cells(*this), tones());
    frame_length = is_ofdm ? symbol_start(symbols()) : slot_layout(*this).frame_length();
    fingerprint = fingerprint_of(config);
}

std::vector<uint32_t> frame_grid::bins(const std::vector<int>& of) const
{
    std::vector<uint32_t> found(of.size());
    std::transform(of.begin(), of.end(), found.begin(),
                   [this](int tone) { return tone < 0 ? fft_size + tone : tone; });
    return found;
}

} // namespace gr::mumimo::phy
