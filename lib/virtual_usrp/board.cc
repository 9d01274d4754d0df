// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/board.h"

#include <uhd/exception.hpp>

#include <algorithm>
#include <sstream>

namespace gr::mumimo::virtual_usrp {

board::board(const uhd::device_addr_t& given)
    : args(given), medium(air::open(given["air"], number("speed", 1))),
      waits(number("wait", 1) != 0), kind(given), keepers(kind.boards)
{
    std::istringstream list(args.get("faults", ""));
    for (std::string fault, time; std::getline(list, fault, '@') && std::getline(list, time, ';');)
        faults.emplace_back(fault, std::stod(time));
    for (size_t n = 0; n < keepers.size(); ++n) // no two are switched on at once
        keepers[n].offset_s = 0.37 * static_cast<double>(n);
    keepers.back().cable_out = fault_due("no_pps", 0);
}

uhd::time_spec_t board::offset(size_t mboard)
{
    const double host = host_s();
    if (std::floor(host) > pulse_host_s) {
        pulse_host_s = std::floor(host);
        pulse_air_s = std::max(pulse_air_s, medium->now_s() - (host - pulse_host_s));
        for (timekeeper& each : keepers) {
            if (each.external && each.cable_out)
                continue;
            if (each.at_next_pulse_s)
                each.offset_s = *each.at_next_pulse_s - pulse_air_s;
            each.at_next_pulse_s.reset();
            each.last_pulse_s = each.offset_s + pulse_air_s;
        }
    }
    return uhd::time_spec_t::from_ticks(std::llround(keepers[mboard].offset_s * rate), rate);
}

void board::open(lane& way, size_t channels)
{
    const size_t other = (&way == &sending ? receiving : sending).channels;
    if (kind.one_transceiver && channels == 2 && kind.master_clock > 30.72e6)
        throw uhd::value_error("with two channels, the master clock rate is 30.72 MHz at most");
    if (kind.one_transceiver && channels + other == 3)
        throw uhd::runtime_error("it cannot have two channels one way and one the other");
    if (way.seat)
        throw uhd::runtime_error("the virtual USRP has one stream each way");
    way.seat.emplace(medium, &way == &sending);
    way.channels = channels;
}

void board::close(lane& way)
{
    const std::lock_guard lock(mutex);
    way.seat.reset();
    way.channels = 0;
    way.idle = true;
    way.until_s = no_hold;
}

void board::hold(lane& way, double until_s)
{
    way.until_s = until_s;
    if (waits && way.seat)
        way.seat->hold(until_s);
}

void board::command(std::function<void()> change)
{
    if (command_s || !commands.empty())
        commands.emplace_back(command_s.value_or(0), std::move(change));
    else
        change();
}

void board::run_commands(double until_s)
{
    for (; !commands.empty() && commands.front().first <= until_s; commands.pop_front())
        commands.front().second();
}

void board::await_commands(std::unique_lock<std::mutex>& lock)
{
    // The clock runs on to them, even past a transmitter that has nothing more to send.
    const bool ran = wait_until(lock, 60, [this] {
        run_commands(medium->now_s());
        if (!commands.empty())
            hold(sending, std::max(sending.until_s, commands.front().first));
        return commands.empty();
    });
    if (!ran)
        throw uhd::runtime_error("the time of a timed command has not come");
}

bool board::fault_due(const std::string& name, double running_s)
{
    const auto found = std::find_if(faults.begin(), faults.end(), [&](const auto& fault) {
        return fault.first == name && fault.second <= running_s;
    });
    if (found == faults.end())
        return false;
    faults.erase(found);
    return true;
}

void board::add_leakage(const chain& of, int64_t tick, cf* samples, size_t count) const
{
    const double cycles = -of.shift / rate;
    if (std::abs(cycles) >= 0.5)
        return;
    const cd step = std::polar(1.0, 2 * pi * cycles);
    cd tone = std::polar(number("dc_offset", 0), 2 * pi * cycles * static_cast<double>(tick));
    for (size_t n = 0; n < count; ++n, tone *= step)
        samples[n] += cf(tone);
}

void convert(cf* samples, size_t count)
{
    constexpr float full = 32767;
    constexpr float rounder = 12582912; // 1.5 * 2^23: a float this large has no fraction
    auto* values = reinterpret_cast<float*>(samples);
    for (size_t n = 0; n < 2 * count; ++n) {
        const float clipped = std::min(full, std::max(-full, values[n] * full));
        values[n] = (clipped + rounder - rounder) / full;
    }
}

bool next_event(board& from, uhd::async_metadata_t& event, double timeout_s)
{
    for (const double end = host_s() + timeout_s;;) {
        {
            const std::lock_guard lock(from.mutex);
            if (!from.events.empty()) {
                event = from.events.front();
                from.events.pop_front();
                return true;
            }
        }
        if (host_s() >= end)
            return false;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
}

} // namespace gr::mumimo::virtual_usrp
