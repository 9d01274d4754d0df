// SPDX-License-Identifier: GPL-3.0-or-later
// docs/virtual-usrp.md gives the source of each figure.
#include "virtual_usrp/model.h"

#include "virtual_usrp/air.h"

#include <uhd/exception.hpp>

#include <algorithm>

namespace gr::mumimo::virtual_usrp {

namespace {

constexpr int64_t usb_frame_samples = 2040;
/// A transmitter that is this far ahead and a receiver this far behind still meet on the air.
constexpr int64_t largest_buffer = air::kept_samples / 2 - 16384;

void require_clock(bool allowed, const std::string& rates)
{
    if (!allowed)
        throw uhd::value_error("master_clock_rate must be " + rates);
}

int64_t usb_samples(const uhd::device_addr_t& args, const std::string& key)
{
    return std::clamp(args.cast<int>(key, 16), 8, 4096) * usb_frame_samples;
}

} // namespace

model::model(const uhd::device_addr_t& args)
{
    const std::string name = args.get("model", "");
    const auto asked = args.cast<double>("master_clock_rate", 0);
    if (name.empty()) {
        for (size_t n = 0; n < air::max_antennas; ++n)
            front_ends += " A:" + std::to_string(n);
        return;
    }
    converter_delay = 20;
    amplifier_rise_s = 5e-6;
    injected_overflow_s = 0.05;
    if (name == "b210") {
        require_clock(asked == 0 || (asked >= 220e3 && asked <= 61.44e6), "from 220e3 to 61.44e6");
        front_ends = "A:A A:B";
        clock_follows_rate = asked == 0;
        master_clock = clock_follows_rate ? 16e6 : asked;
        most_decimation = 512;
        frequencies = {50e6, 6e9};
        tx_gains = {0, 89.75, 0.25};
        rx_gains = {0, 76, 1};
        one_transceiver = true;
        restart_s = 0.01;
        d_fpga_samples = 8192;
        d_usb_tx_samples = usb_samples(args, "num_send_frames");
        d_usb_rx_samples = usb_samples(args, "num_recv_frames");
        return;
    }
    most_decimation = 1024;
    frequencies = {10e6, 6e9};
    restamps = true;
    restart_s = 0.05;
    if (name == "x310") {
        require_clock(asked == 0 || (asked >= 184.32e6 && asked <= 200e6), "184.32e6 to 200e6");
        front_ends = "A:0 B:0";
        master_clock = asked == 0 ? 200e6 : asked;
        tx_gains = rx_gains = {0, 31.5, 0.5};
    } else if (name == "n310") {
        require_clock(asked == 0 || asked == 122.88e6 || asked == 125e6 || asked == 153.6e6,
                      "122.88e6, 125e6 or 153.6e6");
        front_ends = "A:0 A:1 B:0 B:1";
        master_clock = asked == 0 ? 125e6 : asked;
        tx_gains = {0, 65, 0.5};
        rx_gains = {0, 75, 0.5};
        d_fpga_samples = 65536;
    } else {
        throw uhd::value_error("model must be b210, x310 or n310; got " + name);
    }
    boards = args.cast<size_t>("boards", 1);
    if (boards == 0 || boards > air::max_antennas / (name == "x310" ? 2 : 4))
        throw uhd::value_error("the virtual USRP's boards must have 1 to 16 channels in all");
}

int64_t model::tx_buffer(size_t channels) const
{
    return std::min(d_fpga_samples + d_usb_tx_samples / static_cast<int64_t>(channels),
                    largest_buffer);
}

int64_t model::rx_buffer(size_t channels) const
{
    const int64_t usb = d_usb_rx_samples / static_cast<int64_t>(channels);
    return usb == 0 ? largest_buffer : std::min(usb, largest_buffer);
}

} // namespace gr::mumimo::virtual_usrp
