// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_tags.h"
#include "mac/bit_error_counter.h"
#include "mac/harq.h"
#include "mac/reassembler.h"
#include "mac/report.h"

#include <atomic>
#include <mutex>

namespace gr::mumimo::blocks {

/// The Frame Decoder's work and message ports, for any block with its interface.
template <class Base>
class decoding_block : public Base
{
public:
    decoding_block(const link_config& config, int user)
        : d_grid(config.grid()), d_user(user), d_antennas(config.antennas_of(user)),
          d_decoder(d_grid, user, [this](const auto&... heard) { observe(heard...); }),
          d_harq(user), d_reassembler(user,
                                      [this](const uint8_t* packet, size_t size) {
                                          if (d_packets_wanted)
                                              d_packets.push_back(pdu(packet, size));
                                      }),
          d_meta(pmt::dict_add(pmt::make_dict(), pmt::mp("user"), pmt::from_long(user)))
    {
        for (const auto& port : {d_packets_port, d_report_port, d_shown_ports[0], d_shown_ports[1]})
            this->message_port_register_out(port);
    }

    void count_bits(std::shared_ptr<mac::bit_error_counter> counter) override
    {
        d_counter = std::move(counter);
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
        report.version = d_grid.version;
        report.user = d_user;
        report.frame = d_next_frame;
        if (frame && (frame->estimated->fingerprint != d_grid.fingerprint ||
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
        if (d_last_heard && mac::frames_after(number, *d_last_heard) <= 0) {
            d_restarts.add(this->d_logger,
                           "frame numbers went back: the transmitter has restarted");
            d_reassembler.reset();
            d_harq.reset();
        }
        d_last_heard = number;
        d_packets_wanted = !pmt::is_null(this->message_subscribers(d_packets_port));
        const auto sink = [this](const uint8_t* bytes, size_t size) {
            d_reassembler.take(bytes, size);
            d_harq.take(bytes, size);
        };
        if (frame.method != phy::detector::mmse && d_antennas > 1 && !d_told_of_filters)
            tell_of_agreed_filters(estimate.header);
        d_keeps = estimate.header.harq;
        report.codewords = d_decoder.decode(estimate.header, frame.filters, ports, sink);
        d_harq.retry(number, sink);
        for (const phy::codeword_result& each : report.codewords) {
            d_blocks += each.blocks;
            d_failures += each.failures;
        }
        d_delivered = d_reassembler.delivered_bytes();
        show(false);
        show(true);

        report.frame = number;
        report.heard = true;
        report.ack = d_reassembler.state(number);
        report.ack.requests = d_harq.requests();
        report.delivered_bytes = d_delivered;
        report.method = frame.method;
        report.noise = estimate.sync.noise;
        report.channel_error = estimate.channel_error;
        report.carrier_offset = static_cast<float>(estimate.sync.carrier_offset);
        report.clock_ppm = static_cast<float>(estimate.sync.clock_ppm);
        if (d_grid.closing_symbols != 0) {
            const auto size = static_cast<int64_t>(d_grid.fft_size);
            const auto late =
                static_cast<int64_t>(estimate.sync.start - number * d_grid.frame_length);
            report.arrival =
                static_cast<float>(static_cast<double>(late % size) + estimate.sync.delay);
        }
        report.tones = estimate.channel.size() / (d_antennas * d_grid.tx);
        report.rx = d_antennas;
        report.tx = d_grid.tx;
        report.channel = estimate.channel;
    }

    void observe(const phy::code_block& block, const int8_t* llrs, bool decoded)
    {
        if (d_counter)
            d_counter->heard(d_user, block, llrs);
        if (!decoded && d_keeps && block.user >= 0)
            d_harq.keep(block, llrs);
    }

    void tell_of_agreed_filters(const phy::frame_header& header)
    {
        d_told_of_filters =
            std::any_of(header.allocations.begin(), header.allocations.end(),
                        [this](const auto& each) { return each.user == d_user && each.cancels(); });
        if (d_told_of_filters)
            this->d_logger->info(
                "the transmitter cancels the earlier streams for some of user {}'s. "
                "Those keep the filter that it foresaw, and the chosen detector "
                "serves the rest",
                d_user);
    }

    void show(bool common)
    {
        const std::vector<cf>& symbols = d_decoder.shown(common);
        if (symbols.empty())
            return;
        const size_t kind = common ? 1 : 0;
        const std::lock_guard lock(d_mutex);
        d_shown[kind] = symbols;
        if (!pmt::is_null(this->message_subscribers(d_shown_ports[kind])))
            this->message_port_pub(d_shown_ports[kind],
                                   pmt::cons(d_meta, pmt::init_c32vector(symbols.size(), symbols)));
    }

    phy::frame_grid d_grid;
    int d_user;
    size_t d_antennas;
    phy::payload_decoder d_decoder;
    mac::harq_receiver d_harq;
    bool d_keeps = false; // the soft values of blocks that fail
    std::shared_ptr<mac::bit_error_counter> d_counter;
    mac::reassembler d_reassembler;
    pmt::pmt_t d_meta;
    bool d_packets_wanted = false;
    bool d_told_of_filters = false;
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
