// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/api.h>

#include <memory>
#include <optional>
#include <vector>

namespace gr::mumimo {

namespace phy {
struct frame_grid;
}

/// What both ends of a link agree on beforehand. It fixes the frame's length and layout.
class MUMIMO_API link_config
{
public:
    static constexpr int newest_version = 2;
    static constexpr int max_tx_antennas = 64;
    static constexpr int max_streams = 32;
    static constexpr int max_users = 16;
    static constexpr int max_groups = 4; ///< of users, each with a common stream
    static constexpr int max_rx_antennas = 4;
    static constexpr int max_fft_size = 2048;
    static constexpr int max_payload_symbols = 1024;
    static constexpr int max_block = 128;
    static constexpr int max_taps = 32;
    static constexpr int max_subchannels = 416;
    static constexpr int max_frame_samples = 1 << 18;

    /// \param tx_antennas     antennas of the base station
    /// \param rx_antennas     antennas of each user
    /// \param fft_size        a multiple of 16, from 32 up; 64 by default, or 256 in version 2
    /// \param prefix          cyclic prefix in samples; by default a quarter of `fft_size`, or
    ///                        in version 2 a sixteenth and at least 16
    /// \param sample_rate     in samples per second
    /// \param payload_symbols OFDM symbols of payload in a frame
    /// \param pilot_symbols   OFDM symbols of precoded pilots
    /// \param subband         tones that share each stream's owner and modulation. With 0 a stream
    ///                        has one of each on all tones, and a frame may have a common stream
    /// \param streams         the most on a tone; streams() gives the default. Without subbands it
    ///                        may only be raised, to two real streams for each receive antenna
    /// \param version         of the frame format
    /// \throws std::invalid_argument naming the argument that is out of range
    explicit link_config(int tx_antennas = 4, std::vector<int> rx_antennas = {1, 1},
                         std::optional<int> fft_size = {}, std::optional<int> prefix = {},
                         double sample_rate = 20e6, std::optional<int> payload_symbols = {},
                         std::optional<int> pilot_symbols = {}, int subband = 0,
                         std::optional<int> streams = {}, int version = 1);

    /// A single-carrier link to users of one antenna, at two samples to a symbol. Its
    /// payload_symbols and pilot_symbols count blocks, and its fft_size and prefix are 0.
    /// \param block      symbols of each user in a block
    /// \param redundancy a block is sent as block + redundancy - 1 symbols
    /// \param taps       the longest channel, in symbols; taps - 1 zeros follow each block
    static link_config single_carrier(int tx_antennas = 4, int users = 2, int block = 30,
                                      int redundancy = 1, int taps = 9, double sample_rate = 20e6,
                                      std::optional<int> payload_symbols = {},
                                      std::optional<int> pilot_symbols = {}, int version = 1);
    /// The same for users of several antennas, each of which gets a stream of its own.
    static link_config single_carrier(int tx_antennas, std::vector<int> rx_antennas, int block = 30,
                                      int redundancy = 1, int taps = 9, double sample_rate = 20e6,
                                      std::optional<int> payload_symbols = {},
                                      std::optional<int> pilot_symbols = {}, int version = 1);

    int version() const { return d_version; }
    int tx_antennas() const { return d_tx_antennas; }
    const std::vector<int>& rx_antennas() const { return d_rx_antennas; }
    int fft_size() const { return d_fft_size; }
    int prefix() const { return d_prefix; }
    double sample_rate() const { return d_sample_rate; }
    int payload_symbols() const { return d_payload_symbols; }
    int pilot_symbols() const { return d_pilot_symbols; }
    int subband() const { return d_subband; }
    bool is_ofdm() const { return d_fft_size != 0; }
    /// These three are 0 for OFDM.
    int block() const { return d_block; }
    int redundancy() const { return d_redundancy; }
    int taps() const { return d_taps; }

    int users() const { return static_cast<int>(d_rx_antennas.size()); }
    /// The antennas of one user. Throws std::invalid_argument if there is no such user.
    int antennas_of(int user) const;
    /// The most private streams that a frame can carry: by default, as many as the transmit or
    /// the receive antennas allow, up to max_streams.
    int streams() const { return d_streams; }
    int frame_samples() const;
    /// The tones that carry data, ascending, counted from the carrier. For a single
    /// carrier, the places in a block.
    std::vector<int> data_tones() const;

    /// For the library's own use.
    const phy::frame_grid& grid() const { return *d_grid; }

private:
    void lay_out();

    int d_version;
    int d_tx_antennas;
    std::vector<int> d_rx_antennas;
    int d_fft_size;
    int d_prefix = 0;
    double d_sample_rate;
    int d_payload_symbols = 0;
    int d_pilot_symbols = 0;
    int d_subband = 0;
    int d_streams = 0;
    int d_block = 0;
    int d_redundancy = 0;
    int d_taps = 0;
    std::shared_ptr<const phy::frame_grid> d_grid;
};

} // namespace gr::mumimo
