// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/board.h"

#include "kernels/elementwise.h"

namespace gr::mumimo::virtual_usrp {

namespace {

using event = uhd::async_metadata_t;

constexpr int64_t fifo_samples = air::kept_samples / 4;
constexpr size_t most_events = 1000;

class tx_stream : public uhd::tx_streamer
{
public:
    tx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
        : d_board(std::move(on)), d_channels(std::move(channels)), d_seat(d_board->medium, true),
          d_samples(d_channels.size() * packet_samples)
    {
        for (size_t t = 0; t < d_channels.size(); ++t)
            d_antennas.push_back(&d_samples[t * packet_samples]);
        hold(d_board->now_tick());
    }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }
    bool recv_async_msg(event& out, double timeout) override
    {
        return next_event(*d_board, out, timeout);
    }

    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& meta,
                double timeout) override
    {
        std::unique_lock lock(d_board->mutex);
        if (!d_open && (count != 0 || !meta.end_of_burst))
            begin_burst(meta);
        size_t done = 0;
        while (!d_late && done < count) {
            const size_t part = std::min(count - done, packet_samples);
            if (d_next < d_board->now_tick() || d_board->fault_due("underflow", running_s())) {
                post(event::EVENT_CODE_UNDERFLOW);
                d_next = std::max(d_next, d_board->now_tick()) + 1000;
            }
            if (!wait_until(lock, timeout, [this] {
                    hold(d_next);
                    return d_next < d_board->now_tick() + fifo_samples;
                }))
                return done;
            radiate(buffers, done, part);
            done += part;
        }
        if (meta.end_of_burst) {
            if (d_open && !d_late)
                post(event::EVENT_CODE_BURST_ACK);
            d_open = d_late = false;
        }
        // An empty end of burst is how a stream stops.
        count == 0 && meta.end_of_burst ? d_seat.hold(no_hold) : hold(d_next);
        return count;
    }

private:
    double running_s() const
    {
        return static_cast<double>(d_next - d_first.value_or(d_next)) / d_board->rate;
    }

    void hold(int64_t tick)
    {
        if (d_board->waits)
            d_seat.hold(static_cast<double>(tick) / d_board->rate);
    }

    void begin_burst(const uhd::tx_metadata_t& meta)
    {
        const int64_t earliest = std::max(d_next, d_board->now_tick());
        const int64_t start =
            meta.has_time_spec ? d_board->tick_of(meta.time_spec) : earliest + fifo_samples / 2;
        d_first = d_first.value_or(start);
        d_open = true;
        d_late = start < earliest || d_board->fault_due("late_burst", running_s());
        d_next = std::max(start, earliest);
        if (d_late)
            post(event::EVENT_CODE_TIME_ERROR);
    }

    void radiate(const buffs_type& buffers, size_t first, size_t count)
    {
        if (d_board->fault_due("phase_jump", running_s()))
            d_board->tx[d_channels.back()].phase += pi / 2;
        for (size_t t = 0; t < d_channels.size(); ++t) {
            const chain& own = d_board->tx[d_channels[t]];
            std::copy_n(static_cast<const cf*>(buffers[t]) + first, count, d_antennas[t]);
            convert(d_antennas[t], count);
            d_board->add_leakage(own, d_next, d_antennas[t], count);
            kernels::rotate(d_antennas[t], own.gain(), d_antennas[t], count);
        }
        const chain& lead = d_board->tx[d_channels[0]];
        d_board->medium->write({d_board->rate, lead.lo + lead.shift, d_board->clock_ppm()}, d_next,
                               d_antennas.data(), d_antennas.size(), count);
        d_next += static_cast<int64_t>(count);
    }

    void post(event::event_code_t code)
    {
        for (size_t t = 0; t < d_channels.size() && d_board->events.size() < most_events; ++t)
            d_board->events.push_back({t, true, d_board->time_of(d_board->now_tick()), code, {}});
    }

    std::shared_ptr<board> d_board;
    std::vector<size_t> d_channels;
    air::seat d_seat;
    std::vector<cf> d_samples;
    std::vector<cf*> d_antennas;
    std::optional<int64_t> d_first;
    int64_t d_next = 0;
    bool d_open = false;
    bool d_late = false; // the open burst is dropped
};

} // namespace

uhd::tx_streamer::sptr make_tx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
{
    return std::make_shared<tx_stream>(std::move(on), std::move(channels));
}

} // namespace gr::mumimo::virtual_usrp
