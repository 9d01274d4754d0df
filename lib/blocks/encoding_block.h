// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_tags.h"
#include "kernels/require.h"
#include "mac/frame_builder.h"

#include <mutex>

namespace gr::mumimo::blocks {

constexpr size_t max_waiting_plans = 256;

/// -1 unless it is a small whole number, in any of PMT's types.
inline long whole_number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<long>(pmt::to_uint64(value));
    if (pmt::is_integer(value))
        return pmt::to_long(value);
    const cd number = pmt::is_number(value) ? pmt::to_complex(value) : -1;
    return std::abs(number) < 1e6 && number == std::rint(number.real()) ? std::lrint(number.real())
                                                                        : -1;
}

/// The Frame Encoder's queues, plans and message ports, for any block with its interface.
template <class Base>
class encoding_block : public Base
{
public:
    encoding_block(phy::frame_grid grid, bool lock_step, bool retransmit, size_t queue_bytes)
        : d_grid(std::move(grid)), d_lock_step(lock_step), d_retransmit(retransmit),
          d_builder(d_grid, queue_bytes),
          d_order(std::make_shared<mac::frame_order>(
              mac::frame_order{phy::idle_plan(d_grid), 0, {}, {}, false}))
    {
        require_range<size_t>("queue_bytes", queue_bytes, 64, size_t{1} << 30U);
        listen("plan", [this](const pmt::pmt_t& message) { take_plan(message); });
        listen("packets", [this](const pmt::pmt_t& message) { take_packet(message, {}); });
        for (int user = 0; user < static_cast<int>(d_grid.users); ++user)
            listen("packets" + std::to_string(user),
                   [this, user](const pmt::pmt_t& message) { take_packet(message, user); });
        // By default a source ends when any block that feeds it messages does. Our packets would
        // then be left in the queue, so only a last plan ends this block.
        this->set_msg_handler(pmt::mp("system"), [](const pmt::pmt_t&) {});
    }

    bool send(int user, const uint8_t* packet, size_t size) override
    {
        const std::lock_guard lock(d_mutex);
        if (queue(user).push(packet, size))
            return true;
        d_dropped.add(this->d_logger, size > mac::max_packet_bytes
                                          ? "dropped a packet: it is longer than 1 MiB"
                                          : "dropped a packet: the queue of user " +
                                                std::to_string(user) + " is full");
        return false;
    }

    bool has_room(int user, size_t size) override
    {
        const std::lock_guard lock(d_mutex);
        return queue(user).has_room(size);
    }

    std::vector<std::pair<uint32_t, uint64_t>> plans_started() override
    {
        const std::lock_guard lock(d_mutex);
        const auto started = std::exchange(d_started, {});
        return {started.begin(), started.end()};
    }

    void count_bits(std::shared_ptr<mac::bit_error_counter> counter) override
    {
        const std::lock_guard lock(d_mutex);
        d_builder.counter = std::move(counter);
    }

    int64_t offered(int user) override
    {
        const std::lock_guard lock(d_mutex);
        return queue(user).offered();
    }

    uint64_t frames() override
    {
        const std::lock_guard lock(d_mutex);
        return d_frames;
    }

    uint64_t resent_bytes(int user) override
    {
        const std::lock_guard lock(d_mutex);
        return queue(user).resent();
    }

    uint64_t dropped_packets() override
    {
        const std::lock_guard lock(d_mutex);
        return d_dropped.count() + d_malformed.count();
    }

    uint64_t dropped_plans() override
    {
        const std::lock_guard lock(d_mutex);
        return d_dropped_plans.count();
    }

    int general_work(int /*room*/, gr_vector_int& /*available*/, gr_vector_const_void_star& /*in*/,
                     gr_vector_void_star& out) override
    {
        if (d_ended)
            return gr::block::WORK_DONE;
        if (d_lock_step && d_waiting.empty())
            return 0;
        return static_cast<int>(write_frame(samples(out)));
    }

protected:
    /// Calls encode() once at most, and returns how many of output_multiple() items it has filled.
    virtual size_t write_frame(cf* const* out) = 0;
    bool ended() const { return d_ended; }

    /// Codes the next frame into the private streams and the common one.
    std::shared_ptr<phy::frame_plan> encode(cf* const* streams)
    {
        const std::lock_guard lock(d_mutex);
        if (d_lock_step) {
            acknowledge(*d_waiting.front());
            adopt_next();
        }
        while (!d_lock_step && !d_waiting.empty() && frames_until(*d_waiting.front()) <= 0)
            adopt_next();
        auto frame = std::make_shared<phy::frame_plan>(d_order->plan);
        if (!d_lock_step)
            frame->header.frame = static_cast<uint32_t>(d_frames);
        frame->header.harq = frame->header.harq && d_retransmit;
        ++d_frames;
        d_builder.build(*frame, d_order->limits, streams);
        for (size_t user = 0; user < d_grid.users && !d_retransmit; ++user)
            d_builder.queue(user).release_sent();
        d_ended = d_order->last;
        return frame;
    }

    const phy::frame_grid d_grid;

private:
    template <class Handler>
    void listen(const std::string& port, Handler handler)
    {
        this->message_port_register_in(pmt::mp(port));
        this->set_msg_handler(pmt::mp(port), handler);
    }

    mac::send_queue& queue(int user)
    {
        require_range("user", user, 0, static_cast<int>(d_grid.users) - 1);
        return d_builder.queue(user);
    }

    int32_t frames_until(const mac::frame_order& order) const
    {
        return mac::frames_after(order.plan.header.frame, static_cast<uint32_t>(d_frames));
    }

    void adopt_next()
    {
        d_order = d_waiting.front();
        d_waiting.pop_front();
        if (d_started.size() == max_waiting_plans)
            d_started.pop_front();
        d_started.emplace_back(d_order->serial, d_frames);
    }

    void acknowledge(const mac::frame_order& order)
    {
        for (const auto& [user, state] : order.acks)
            if (d_retransmit)
                d_builder.acknowledge(user, state);
    }

    /// On the air a plan waits for the frame that it was forecast for, and displaces older ones
    /// for that frame and later.
    void schedule(const std::shared_ptr<const mac::frame_order>& order)
    {
        acknowledge(*order);
        const int32_t ahead = frames_until(*order);
        const bool waits = ahead > 0 && ahead < static_cast<int32_t>(max_waiting_plans);
        while (!d_waiting.empty() && (!waits || frames_until(*d_waiting.back()) >= ahead))
            d_waiting.pop_back();
        d_waiting.push_back(order);
        if (!waits)
            adopt_next();
    }

    void take_plan(const pmt::pmt_t& message)
    {
        const auto order = unwrap<mac::frame_order>(message);
        const std::lock_guard lock(d_mutex);
        if (!order || order->plan.fingerprint != d_grid.fingerprint)
            d_dropped_plans.add(this->d_logger,
                                "dropped a plan: it must come from a Controller with "
                                "the same link configuration");
        else if (!d_lock_step)
            schedule(order);
        else if (d_waiting.size() < max_waiting_plans)
            d_waiting.push_back(order);
        else
            d_dropped_plans.add(this->d_logger,
                                "dropped a plan: they come faster than frames leave. "
                                "Set lock_step alike here and in the Controller");
    }

    void take_packet(const pmt::pmt_t& message, std::optional<long> user)
    {
        const bool sound = pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message));
        if (sound && !user) {
            const pmt::pmt_t zero = pmt::from_long(0);
            const pmt::pmt_t named = pmt::is_pdu(message)
                                         ? pmt::dict_ref(pmt::car(message), pmt::mp("user"), zero)
                                         : zero;
            user = whole_number(named);
        }
        if (sound && user && *user >= 0 && *user < static_cast<long>(d_grid.users)) {
            size_t size = 0;
            const uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(message), size);
            send(static_cast<int>(*user), bytes, size);
            return;
        }
        const std::lock_guard lock(d_mutex);
        d_malformed.add(this->d_logger,
                        sound ? "dropped a packet: its \"user\" is not one of the link's"
                              : "dropped a message: packets must be PDUs of bytes");
    }

    bool d_lock_step;
    bool d_retransmit;
    std::mutex d_mutex;
    mac::frame_builder d_builder;
    std::shared_ptr<const mac::frame_order> d_order;
    std::deque<std::shared_ptr<const mac::frame_order>> d_waiting;
    std::deque<std::pair<uint32_t, uint64_t>> d_started;
    uint64_t d_frames = 0;
    bool d_ended = false;
    fault_counter d_dropped;
    fault_counter d_malformed;
    fault_counter d_dropped_plans;
};

} // namespace gr::mumimo::blocks
