// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/grid.h"

#include "coding/crc.h"
#include "phy/frame/header_codec.h"
#include "phy/frame/slots.h"

#include <numeric>

namespace gr::mumimo::phy {

namespace {

uint16_t fingerprint_of(const link_config& config)
{
    std::string text = config.version() == 1 ? "" : "v" + std::to_string(config.version()) + ",";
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
cell_list list_payload(const frame_grid& grid, size_t first_symbol, size_t band, bool real)
{
    const size_t first = grid.band_starts[band];
    const size_t end = grid.band_starts[band + 1];
    cell_list made;
    for (size_t s = first_symbol, step = real ? 2 : 1; s + step <= grid.payload_symbols; s += step)
        for (size_t k = first; k < end; ++k) {
            made.cells.push_back(s * grid.tones() + k);
            made.tones.push_back(k);
            if (real)
                made.partners.push_back(made.cells.back() + grid.tones());
        }
    made.training = grid.combed ? 0 : grid.payload_symbols / 32 * (end - first);
    made.run = real ? 1 : grid.bands() == 1 ? made.cells.size() : end - first;
    return made;
}

/// At 64 tones this is the plan of IEEE 802.11n: 52 data tones, and tracking pilots at 7 and 21.
template <class Tracks>
void list_tones(frame_grid& grid, const link_config& config, size_t band_rows, Tracks tracks)
{
    const int edge = 7 * config.fft_size() / 16;
    for (int tone = -edge; tone <= edge; ++tone)
        if (tone != 0)
            (tracks(std::abs(tone)) ? grid.tracking_tones : grid.data_tones).push_back(tone);
    for (int place = 0; place < config.block(); ++place)
        grid.data_tones.push_back(place);
    for (size_t k = 0; k + grid.comb <= grid.tones(); k += grid.comb)
        grid.row_tones.push_back(grid.data_tones[k + grid.comb / 2]);
    for (size_t row = 0; row < grid.rows(); row += band_rows) {
        grid.row_starts.push_back(row);
        grid.band_starts.push_back(row * grid.comb);
    }
    grid.row_starts.push_back(grid.rows());
    grid.band_starts.push_back(grid.tones());
}

/// The header has symbols of its own, at a rate of 1/5 or less, or 1/3 for a long one.
void set_header_apart(frame_grid& grid)
{
    const size_t cells = header_codec::coded_bits(grid) * (grid.has_subbands ? 3 : 5) / 2;
    grid.header_symbols = ceil_div(cells, grid.tones());
    grid.header_formats = {{2, grid.header_symbols}};
    grid.air_order.resize(grid.symbols());
    std::iota(grid.air_order.begin(), grid.air_order.end(), 0);
}

void lay_out_version_1(frame_grid& grid, const link_config& config)
{
    grid.span = grid.has_subbands ? codeword_span::user : codeword_span::stream;
    grid.fields = grid.has_subbands
                      ? header_fields{true, false, true, false, 4, 2, 232, 10}
                      : header_fields{false, grid.is_ofdm, false, false, 4, 2, 232, 8};
    list_tones(grid, config, grid.has_subbands ? config.subband() : link_config::max_fft_size,
               [](int tone) { return tone % 14 == 7; });
    set_header_apart(grid);
}

void lay_out_version_2(frame_grid& grid, const link_config& config)
{
    grid.span = codeword_span::layer;
    grid.fields = {true, grid.is_ofdm, grid.is_ofdm, true, 1, 2, 238, 10};
    grid.combed = grid.is_ofdm;
    const size_t band_rows = grid.has_subbands ? ceil_div<size_t>(config.subband(), grid.comb)
                             : grid.is_ofdm    ? 7 * ceil_div<size_t>(grid.fft_size, 64 * grid.comb)
                                               : link_config::max_block;
    const int inner = 7 * config.fft_size() / 64;
    list_tones(grid, config, band_rows,
               [=](int tone) { return tone == inner || tone == 3 * inner; });
    if (!grid.is_ofdm)
        return set_header_apart(grid);

    // The shortest header is 16-QAM at a rate of 0.55 or less.
    const size_t least = ceil_div(10 * header_codec::coded_bits(grid), 22 * grid.tones());
    grid.header_formats = {{4, least}};
    for (size_t count = 2 * least; count <= 8 * least && 3 * count <= grid.payload_symbols;
         count *= 2)
        grid.header_formats.push_back({2, count});

    grid.closing_symbols = std::exchange(grid.sounding_symbols, sounding_symbols_of(1, grid.comb));
    const size_t first = grid.sounding_symbols;
    const size_t body = grid.pilot_symbols + grid.payload_symbols;
    grid.air_order.resize(grid.symbols());
    std::iota(grid.air_order.begin(), grid.air_order.end(), 0);
    for (size_t s = 0, pilots = 0; s < body; ++s)
        if (s == (4 * pilots + 1) * body / (4 * grid.pilot_symbols - 2))
            grid.air_order[first + pilots++] = first + s;
        else
            grid.air_order[grid.first_payload() + s - pilots] = first + s;
}

} // namespace

size_t comb_of(int version, int fft_size, int prefix)
{
    return version == 1 ? 1 : std::max(1, fft_size / std::max(64, 2 * prefix));
}

size_t sounding_symbols_of(size_t tx, size_t comb)
{
    return ceil_div(std::max<size_t>(tx, 4), comb);
}

frame_grid::frame_grid(const link_config& config)
    : version(config.version()), is_ofdm(config.is_ofdm()), has_subbands(config.subband() != 0),
      tx(config.tx_antennas()), users(config.users()), streams(config.streams()),
      rx_antennas(config.rx_antennas()), fft_size(config.fft_size()), prefix(config.prefix()),
      taps(config.taps()), block_sent(is_ofdm ? 0 : config.block() + config.redundancy() - 1),
      comb(comb_of(version, config.fft_size(), config.prefix())),
      preamble_half(64 * std::max<size_t>(2, ceil_div<size_t>(fft_size, 128))),
      sounding_symbols(sounding_symbols_of(tx, comb)), pilot_symbols(config.pilot_symbols()),
      payload_symbols(config.payload_symbols()), fingerprint(fingerprint_of(config))
{
    (version == 1 ? lay_out_version_1 : lay_out_version_2)(*this, config);
    frame_length = is_ofdm ? symbol_start(symbols()) : slot_layout(*this).frame_length();
    std::vector<cell_list> lists;
    for (const header_format& format : header_formats)
        for (size_t band = 0; band < bands(); ++band)
            for (const bool real : {false, true})
                lists.push_back(list_payload(*this, combed ? format.symbols : 0, band, real));
    payload_lists = std::make_shared<std::vector<cell_list>>(std::move(lists));
}

std::vector<uint32_t> frame_grid::bins(const std::vector<int>& of) const
{
    std::vector<uint32_t> found(of.size());
    std::transform(of.begin(), of.end(), found.begin(),
                   [this](int tone) { return tone < 0 ? fft_size + tone : tone; });
    return found;
}

} // namespace gr::mumimo::phy
