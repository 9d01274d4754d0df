// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/types/device_addr.hpp>
#include <uhd/types/ranges.hpp>

#include <cstdint>

namespace gr::mumimo::virtual_usrp {

/// The limits of one kind of USRP. The defaults are those of the plain device, which has few.
struct model {
    /// From a device's `model`, `master_clock_rate`, `num_send_frames`, `num_recv_frames` and
    /// `boards`. Throws for what that radio would refuse.
    explicit model(const uhd::device_addr_t& args);

    /// In samples of each channel.
    int64_t tx_buffer(size_t channels) const;
    int64_t rx_buffer(size_t channels) const;

    std::string front_ends; ///< of one board, as a subdevice specification
    size_t boards = 1;
    double master_clock = 200e6;
    bool clock_follows_rate = false;
    double most_decimation = 2000;
    uhd::meta_range_t frequencies{10e6, 7.2e9};
    uhd::meta_range_t tx_gains{0, 60, 0.5};
    uhd::meta_range_t rx_gains{0, 60, 0.5};
    /// Whether one AD9361 serves both channels, and both directions.
    bool one_transceiver = false;
    /// Whether the up-converter counts a burst's time on from its first packet.
    bool restamps = false;
    int64_t converter_delay = 0; ///< in samples; a burst's end cuts off as many
    double amplifier_rise_s = 0;
    double restart_s = 0; ///< of a receive stream, after an overflow
    double injected_overflow_s = 0;

private:
    int64_t d_fpga_samples = 131072;
    int64_t d_usb_tx_samples = 0; // which the channels share
    int64_t d_usb_rx_samples = 0;
};

} // namespace gr::mumimo::virtual_usrp
