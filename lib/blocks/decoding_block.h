// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/plumbing.h"
#include "mac/reassembler.h"
#include "mac/report.h"
#include "phy/loaded_decoder.h"

#include <atomic>
#include <mutex>

namespace gr::mumimo::blocks {

constexpr size_t shown_points = 4096;

/// The Frame Decoder's work and message ports, for any block with its interface.
template <class Base>
class decoding_block : public Base
{
public:
    decoding_block(const link_config& config, int user)
        : d_layout(config), d_user(user), d_antennas(config.antennas_of(user)), d_decoder(d_layout),
          d_loaded(d_layout, user), d_reassembler(user,
                                                  [this](const uint8_t* packet, size_t size) {
                                                      if (d_packets_wanted)
                                                          d_packets.push_back(pdu(packet, size));
                                                  }),
          d_meta(pmt::dict_add(pmt::make_dict(), pmt::mp("user"), pmt::from_long(user)))
    {
        for (const auto& port : {d_packets_port, d_report_port, d_shown_ports[0], d_shown_ports[1]})
            this->message_port_register_out(port);
    }

    uint64_t delivered_bytes() const override { return d_delivered; }
    uint64_t blocks() const override { return d_blocks; }
    uint64_t failed_blocks() const override { return d_failures; }

    std::vector<cf> constellation(bool common) override
    {
        const std::lock_guard lock(d_mutex);
        return d_shown[common ? 1 : 0];
    }

protected:
    /// Decodes and reports a frame, or with null reports one that was missed.
    void finish_frame(const combined_frame* frame, const cf* const* ports)
    {
        mac::report report;
        report.user = d_user;
        report.frame = d_next_frame;
        if (frame && (frame->estimated->fingerprint != d_layout.fingerprint ||
                      frame->estimated->user != d_user))
            d_misfits.add(this->d_logger,
                          "the Stream Combiner has another user or link configuration");
        else if (frame)
            decode(*frame, ports, report);
        d_next_frame = report.frame + 1;
        const std::vector<uint8_t> bytes = mac::serialize(report);
        // In one burst, or the next block's thread would wake for each packet.
        for (const pmt::pmt_t& packet : d_packets)
            this->message_port_pub(d_packets_port, packet);
        d_packets.clear();
        this->message_port_pub(d_report_port, pdu(bytes.data(), bytes.size()));
    }

private:
    pmt::pmt_t pdu(const uint8_t* bytes, size_t size) const
    {
        return pmt::cons(d_meta, pmt::init_u8vector(size, bytes));
    }

    void decode(const combined_frame& frame, const cf* const* ports, mac::report& report)
    {
        const phy::frame_estimate& estimate = frame.estimated->estimate;
        const uint32_t number = estimate.header.frame;
        if (d_last_heard && static_cast<int32_t>(number - *d_last_heard) <= 0) {
            d_restarts.add(this->d_logger,
                           "frame numbers went back: the transmitter has restarted");
            d_reassembler.reset();
        }
        d_last_heard = number;
        d_packets_wanted = !pmt::is_null(this->message_subscribers(d_packets_port));
        const auto sink = [this](const uint8_t* bytes, size_t size) {
            d_reassembler.take(bytes, size);
        };
        report.layers = d_layout.loaded()
                            ? d_loaded.decode(estimate.header, frame.combining, ports, sink)
                            : d_decoder.decode(number, frame.combining, ports, sink);
        for (const phy::layer_result& each : report.layers) {
            d_blocks += each.blocks;
            d_failures += each.failures;
        }
        d_delivered = d_reassembler.delivered_bytes();
        if (!d_layout.loaded())
            show_layers(frame.combining.layers);
        else if (!report.layers.empty())
            show(0, d_loaded.symbols().data(), d_loaded.symbols().size());

        report.frame = number;
        report.heard = true;
        report.ack = d_reassembler.state(number);
        report.delivered_bytes = d_delivered;
        report.method = frame.method;
        report.noise = estimate.sync.noise;
        report.channel_error = estimate.channel_error;
        report.carrier_offset = static_cast<float>(estimate.sync.carrier_offset);
        report.clock_ppm = static_cast<float>(estimate.sync.clock_ppm);
        report.tones = estimate.channel.size() / (d_antennas * d_layout.tx);
        report.rx = d_antennas;
        report.tx = d_layout.tx;
        report.channel = estimate.channel;
    }

    void show_layers(const std::vector<phy::layer>& layers)
    {
        for (size_t l = 0; l < layers.size(); ++l)
            if ((layers[l].port == 0 && !layers[l].second_half) || layers[l].port == d_antennas)
                show(layers[l].port == 0 ? 0 : 1,
                     d_decoder.symbols(l) + training_cells(d_layout, layers[l].mcs),
                     d_layout.payload_symbols / 2 * d_layout.tones());
    }

    void show(size_t kind, const cf* symbols, size_t count)
    {
        count = std::min(count, shown_points);
        const std::lock_guard lock(d_mutex);
        d_shown[kind].assign(symbols, symbols + count);
        if (!pmt::is_null(this->message_subscribers(d_shown_ports[kind])))
            this->message_port_pub(d_shown_ports[kind],
                                   pmt::cons(d_meta, pmt::init_c32vector(count, d_shown[kind])));
    }

    phy::frame_layout d_layout;
    int d_user;
    size_t d_antennas;
    phy::payload_decoder d_decoder;
    phy::loaded_decoder d_loaded;
    mac::reassembler d_reassembler;
    pmt::pmt_t d_meta;
    bool d_packets_wanted = false;
    std::vector<pmt::pmt_t> d_packets;
    pmt::pmt_t d_packets_port = pmt::mp("packets");
    pmt::pmt_t d_report_port = pmt::mp("report");
    std::array<pmt::pmt_t, 2> d_shown_ports = {pmt::mp("private_symbols"),
                                               pmt::mp("common_symbols")};
    std::mutex d_mutex;
    std::array<std::vector<cf>, 2> d_shown;
    std::optional<uint32_t> d_last_heard;
    uint32_t d_next_frame = 0;
    std::atomic<uint64_t> d_delivered = 0;
    std::atomic<uint64_t> d_blocks = 0;
    std::atomic<uint64_t> d_failures = 0;
    fault_counter d_misfits;
    fault_counter d_restarts;
};

} // namespace gr::mumimo::blocks
