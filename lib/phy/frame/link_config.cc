// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/link_config.h>

#include "kernels/require.h"
#include "phy/frame/header_codec.h"

#include <algorithm>
#include <numeric>

namespace gr::mumimo {

link_config::link_config(int tx_antennas, std::vector<int> rx_antennas, std::optional<int> fft,
                         std::optional<int> prefix, double sample_rate,
                         std::optional<int> payload_symbols, std::optional<int> pilot_symbols,
                         int subband, std::optional<int> streams, int version)
    : d_version(version), d_tx_antennas(tx_antennas), d_rx_antennas(std::move(rx_antennas)),
      d_fft_size(fft.value_or(version == 1 ? 64 : 256)), d_sample_rate(sample_rate),
      d_subband(subband)
{
    const int fft_size = d_fft_size;
    require_range("version", version, 1, newest_version);
    require_range("tx_antennas", tx_antennas, 1, max_tx_antennas);
    require_range("the number of users in rx_antennas", users(), 1, max_users);
    for (const int antennas : d_rx_antennas)
        require_range("each user's rx_antennas", antennas, 1, max_rx_antennas);
    require_range("fft_size", fft_size, 32, max_fft_size);
    require(fft_size % 16 == 0,
            "fft_size must be a multiple of 16; got " + std::to_string(fft_size));
    d_prefix =
        prefix.value_or(version == 1 || fft_size < 64 ? fft_size / 4 : std::max(16, fft_size / 16));
    require_range("prefix", d_prefix, 2, fft_size / 2);
    require_range("sample_rate", sample_rate, 1.0, 1e11);
    const int receiving = std::accumulate(d_rx_antennas.begin(), d_rx_antennas.end(), 0);
    const int usual_streams = std::min({tx_antennas, receiving, max_streams});
    d_streams = streams.value_or(usual_streams);
    const int grouped = version == 1 ? 0 : receiving + std::min(users(), max_groups) - 1;
    if (subband != 0)
        require_range("streams", d_streams, 1, std::min(std::max(receiving, grouped), max_streams));
    else // more than the receive antennas are for real symbols, or for groups' common streams
        require_range(
            "streams, without subband,", d_streams, usual_streams,
            std::min(std::max(std::min(tx_antennas, 2 * receiving), grouped), max_streams));

    const auto comb = static_cast<int>(phy::comb_of(version, fft_size, d_prefix));
    int pilots = std::max(12, d_streams + 1);
    const int preamble = std::max(256, 128 * ceil_div(fft_size, 128));
    const int longest = (max_frame_samples - preamble) / (fft_size + d_prefix);
    int payload = std::max(32, 12288 / fft_size);
    if (tx_antennas > 16) // on many tones, the sounding and the header may leave no room for that
        payload =
            std::clamp(longest - tx_antennas - pilot_symbols.value_or(pilots) - 4, 4, payload);
    if (version > 1) { // two turns for each stream, in a frame of 20,000 samples
        pilots = std::max(3, ceil_div(std::max(16, 2 * d_streams + 2), comb));
        const auto soundings = static_cast<int>(phy::sounding_symbols_of(1, comb) +
                                                phy::sounding_symbols_of(tx_antennas, comb));
        const int symbols = (20'000 - preamble) / (fft_size + d_prefix);
        const int others = soundings + pilot_symbols.value_or(pilots);
        // A large array gets a longer frame, or its sounding would take up to a quarter of it.
        const int roomy = std::min(7 * soundings, longest - others);
        payload = std::max({symbols - others, 24, tx_antennas > 16 ? roomy : 0});
    }
    d_pilot_symbols = pilot_symbols.value_or(pilots);
    require_range("pilot_symbols", d_pilot_symbols, ceil_div(d_streams + 1, comb), 128);
    d_payload_symbols = payload_symbols.value_or(payload);
    require_range("payload_symbols", d_payload_symbols, ceil_div(512, fft_size),
                  max_payload_symbols);
    require_range("subband", subband, 0, max_fft_size);
    require(subband == 0 || d_payload_symbols >= 4, "subband needs 4 payload_symbols or more");
    lay_out();
}

link_config link_config::single_carrier(int tx_antennas, int users, int block, int redundancy,
                                        int taps, double sample_rate,
                                        std::optional<int> payload_symbols,
                                        std::optional<int> pilot_symbols, int version)
{
    require_range("users", users, 1, max_users);
    return single_carrier(tx_antennas, std::vector<int>(users, 1), block, redundancy, taps,
                          sample_rate, payload_symbols, pilot_symbols, version);
}

link_config link_config::single_carrier(int tx_antennas, std::vector<int> rx_antennas, int block,
                                        int redundancy, int taps, double sample_rate,
                                        std::optional<int> payload_symbols,
                                        std::optional<int> pilot_symbols, int version)
{
    link_config made(tx_antennas, std::move(rx_antennas), 64, {}, sample_rate, {}, {}, 0, {},
                     version);
    require_range("block", block, 8, max_block);
    require_range("redundancy", redundancy, 1, max_block);
    require_range("taps", taps, 1, max_taps);
    made.d_fft_size = made.d_prefix = 0;
    made.d_block = block;
    made.d_redundancy = redundancy;
    made.d_taps = taps;
    // Learning a block's whole filter costs 1 + block / pilot_symbols in SINR: 1 dB by default.
    made.d_pilot_symbols = pilot_symbols.value_or(4 * block);
    require_range("pilot_symbols", made.d_pilot_symbols, block, max_payload_symbols);
    const int roomy = 38 * 512 / (block + redundancy + taps - 2);
    made.d_payload_symbols = payload_symbols.value_or(std::clamp(roomy, 128, max_payload_symbols));
    require_range("payload_symbols", made.d_payload_symbols, ceil_div(512, block),
                  max_payload_symbols);
    made.lay_out();
    return made;
}

void link_config::lay_out()
{
    d_grid = std::make_shared<phy::frame_grid>(*this);
    const size_t subchannels = d_grid->bands() * d_streams;
    require(subchannels <= max_subchannels, "a header can list " + std::to_string(max_subchannels) +
                                                " subchannels; got " + std::to_string(subchannels) +
                                                ". Raise subband.");
    require(phy::header_codec::coded_bits(*d_grid) <= coding::ldpc_code::max_info_bits(2),
            "a header cannot list so many streams and subbands. Raise subband.");
    const size_t header = d_grid->combed ? d_grid->header_formats[0].symbols : 0;
    require(header < d_grid->payload_symbols,
            "the header takes " + std::to_string(header) +
                " of the payload's symbols. Raise payload_symbols.");
    require(frame_samples() <= max_frame_samples,
            "a frame may have " + std::to_string(max_frame_samples) + " samples; this one has " +
                std::to_string(frame_samples()) + ". Lower payload_symbols.");
}

int link_config::antennas_of(int user) const
{
    require_range("user", user, 0, users() - 1);
    return d_rx_antennas[user];
}

int link_config::frame_samples() const
{
    return static_cast<int>(d_grid->frame_length);
}

std::vector<int> link_config::data_tones() const
{
    return d_grid->data_tones;
}

} // namespace gr::mumimo
