// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/board.h"

#include "channel/impairments.h"
#include "kernels/elementwise.h"

namespace gr::mumimo::virtual_usrp {

namespace {

using event = uhd::async_metadata_t;

constexpr double injected_stall_s = 0.01;
constexpr size_t most_events = 1000;

/// As in a USRP's FPGA, a packet's time counts only while nothing is being sent. A late packet is
/// dropped, and the next one is looked at.
class tx_stream : public streamer<uhd::tx_streamer>
{
public:
    tx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
        : d_board(std::move(on)), d_channels(std::move(channels)),
          d_samples(d_channels.size() * packet_samples),
          d_saturation(static_cast<float>(d_board->number("saturation", 0)))
    {
        for (size_t t = 0; t < d_channels.size(); ++t)
            d_antennas.push_back(&d_samples[t * packet_samples]);
        const std::lock_guard lock(d_board->mutex);
        d_board->open(d_board->sending, d_channels.size());
    }
    ~tx_stream() override { d_board->close(d_board->sending); }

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
        const bool follows = d_open && d_board->kind.restamps;
        if (meta.has_time_spec && !(follows && d_stamp))
            d_stamp = d_board->tick_of(meta.time_spec);
        if (count == 0) { // how a stream starts and stops; UHD keeps the time for the next call
            if (meta.end_of_burst)
                end_burst();
            d_board->hold(d_board->sending, no_hold);
            return 0;
        }
        d_open = true;
        d_board->sending.idle = false;
        for (size_t done = 0; done < count;) {
            const size_t part = std::min(count - done, packet_samples);
            if (!send_packet(lock, timeout, buffers, done, part))
                return done;
            done += part;
            if (d_stamp)
                *d_stamp += static_cast<int64_t>(part);
        }
        if (meta.end_of_burst)
            end_burst();
        hold(d_next);
        return count;
    }

private:
    /// False if the buffer stays full.
    bool send_packet(std::unique_lock<std::mutex>& lock, double timeout, const buffs_type& buffers,
                     size_t first, size_t count)
    {
        if (d_board->fault_due("underflow", running_s()))
            run_until(lock, 5, d_next + std::llround(injected_stall_s * d_board->rate));
        const int64_t now = d_board->now_tick();
        const int64_t buffer = d_board->kind.tx_buffer(d_channels.size());
        if (d_on && d_next < now) {
            post(event::EVENT_CODE_UNDERFLOW);
            d_on.reset();
        }
        const int64_t earliest = std::max(d_next, now);
        const bool late = !d_on && d_stamp && *d_stamp < earliest;
        if (late || d_board->fault_due("late_burst", running_s())) {
            post(event::EVENT_CODE_TIME_ERROR);
            d_on.reset();
            return true;
        }
        if (!d_on) {
            d_on = d_next = d_stamp.value_or(earliest + buffer / 2);
            d_first = d_first.value_or(d_next);
        }
        if (!wait_until(lock, timeout, [&] {
                hold(d_next);
                return d_next + static_cast<int64_t>(count) <= d_board->now_tick() + buffer;
            }))
            return false;
        inject_faults();
        radiate(buffers, first, count);
        return true;
    }

    void run_until(std::unique_lock<std::mutex>& lock, double timeout, int64_t tick)
    {
        wait_until(lock, timeout, [&] {
            hold(tick);
            return d_board->now_tick() >= tick;
        });
    }

    double running_s() const
    {
        return static_cast<double>(d_next - d_first.value_or(d_next)) / d_board->rate;
    }

    void hold(int64_t tick)
    {
        d_board->hold(d_board->sending, static_cast<double>(tick) / d_board->rate);
    }

    /// The amplifier goes off at once, and so cuts what is still in the up-converter.
    void end_burst()
    {
        if (d_on) {
            std::fill(d_samples.begin(), d_samples.end(), cf());
            write(d_next, d_board->kind.converter_delay);
            post(event::EVENT_CODE_BURST_ACK);
        }
        d_open = d_slipped = false;
        d_on.reset();
        d_stamp.reset();
        d_board->sending.idle = true;
    }

    /// All strike the last antenna.
    void inject_faults()
    {
        if (d_board->fault_due("phase_jump", running_s()))
            d_board->tx[d_channels.back()].phase += pi / 2;
        d_dead = d_dead || d_board->fault_due("dead_antenna", running_s());
        if (d_board->fault_due("lost_packet", running_s())) {
            d_slipped = true;
            d_board->events.push_back(
                {d_channels.size() - 1, false, {}, event::EVENT_CODE_SEQ_ERROR, {}});
        }
    }

    void radiate(const buffs_type& buffers, size_t first, size_t count)
    {
        d_board->run_commands(static_cast<double>(d_next) / d_board->rate);
        const int64_t leaves = d_next + d_board->kind.converter_delay;
        const double rise = d_board->kind.amplifier_rise_s * d_board->rate;
        const auto on_for = static_cast<double>(leaves - d_on.value_or(0));
        for (size_t t = 0; t < d_channels.size(); ++t) {
            const chain& own = d_board->tx[d_channels[t]];
            const bool last = t + 1 == d_channels.size();
            cf* samples = d_antennas[t];
            std::copy_n(static_cast<const cf*>(buffers[t]) + first, count, samples);
            if (last && d_slipped) // out of step with the others, until the burst ends
                std::rotate(samples, samples + count / 2, samples + count);
            convert(samples, count);
            d_board->add_leakage(own, d_next, samples, count);
            kernels::rotate(samples, own.gain(), samples, count);
            if (d_saturation > 0)
                channel::amplify(samples, d_saturation, samples, count);
            for (size_t n = 0; n < count && on_for + static_cast<double>(n) < rise; ++n)
                samples[n] *= static_cast<float>((on_for + static_cast<double>(n)) / rise);
            // A board that keeps another time finds all packets late, or far too early.
            if ((last && d_dead) || d_board->offset(own.mboard) != d_board->offset())
                std::fill_n(samples, count, cf());
        }
        write(leaves, count);
        d_next += static_cast<int64_t>(count);
    }

    void write(int64_t first, size_t count)
    {
        const chain& lead = d_board->tx[d_channels[0]];
        d_board->medium->write({d_board->rate, lead.lo + lead.shift, d_board->clock_ppm()}, first,
                               d_antennas.data(), d_antennas.size(), count);
    }

    void post(event::event_code_t code)
    {
        for (size_t t = 0; t < d_channels.size() && d_board->events.size() < most_events; ++t)
            d_board->events.push_back({t, true, d_board->time_of(d_board->now_tick()), code, {}});
    }

    std::shared_ptr<board> d_board;
    std::vector<size_t> d_channels;
    std::vector<cf> d_samples;
    float d_saturation; // 0 for linear amplifiers
    std::vector<cf*> d_antennas;
    // On the air's clock.
    std::optional<int64_t> d_first;
    std::optional<int64_t> d_stamp; // the next packet's time
    std::optional<int64_t> d_on;    // since when it has been sending
    int64_t d_next = 0;
    bool d_open = false; // whether a burst has begun, and not been ended
    bool d_slipped = false;
    bool d_dead = false;
};

} // namespace

uhd::tx_streamer::sptr make_tx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
{
    return std::make_shared<tx_stream>(std::move(on), std::move(channels));
}

} // namespace gr::mumimo::virtual_usrp
