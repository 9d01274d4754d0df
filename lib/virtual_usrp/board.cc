// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/board.h"

#include <algorithm>
#include <sstream>

namespace gr::mumimo::virtual_usrp {

board::board(const uhd::device_addr_t& given)
    : args(given), medium(air::open(given["air"], number("speed", 1))),
      waits(number("wait", 1) != 0)
{
    std::istringstream list(args.get("faults", ""));
    for (std::string kind, time; std::getline(list, kind, '@') && std::getline(list, time, ';');)
        faults.emplace_back(kind, std::stod(time));
}

uhd::time_spec_t board::offset()
{
    const double host = host_s();
    if (std::floor(host) > pulse_host_s) {
        pulse_host_s = std::floor(host);
        pulse_air_s = std::max(pulse_air_s, medium->now_s() - (host - pulse_host_s));
        if (at_next_pulse_s)
            offset_s = *at_next_pulse_s - pulse_air_s;
        at_next_pulse_s.reset();
    }
    return uhd::time_spec_t::from_ticks(std::llround(offset_s * rate), rate);
}

bool board::fault_due(const std::string& kind, double running_s)
{
    const auto found = std::find_if(faults.begin(), faults.end(), [&](const auto& fault) {
        return fault.first == kind && fault.second <= running_s;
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
