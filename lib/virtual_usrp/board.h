// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/air.h"
#include "virtual_usrp/model.h"

#include <uhd/stream.hpp>
#include <uhd/types/metadata.hpp>

#include <array>
#include <deque>
#include <functional>
#include <limits>
#include <mutex>
#include <optional>
#include <random>
#include <thread>

namespace uhd::rfnoc {
struct action_info;
}

namespace gr::mumimo::virtual_usrp {

constexpr size_t packet_samples = 4096;
constexpr double no_hold = std::numeric_limits<double>::infinity();
/// The gain of either end at which the device has the SNR that it was given.
constexpr double reference_gain_db = 30;

/// One channel's settings.
struct chain {
    double lo = 1e9;
    double shift = 0; ///< from the LO to the centre of the band
    double gain_db = 0;
    double phase = 0; ///< new after each tune
    double tuned_s = 0;
    size_t mboard = 0;

    cf gain() const
    {
        return cf(std::polar(std::pow(10, (gain_db - reference_gain_db) / 20), phase));
    }
};

/// One motherboard's time.
struct timekeeper {
    double offset_s = 0; ///< from the air's time to its own
    double last_pulse_s = 0;
    std::optional<double> at_next_pulse_s;
    bool external = false; ///< whether its PPS comes through a cable
    bool cable_out = false;
};

/// The device's stream in one direction, and its hold on the air's clock.
struct lane {
    std::optional<air::seat> seat;
    size_t channels = 0;
    bool idle = true; ///< open, with no samples on their way
    double until_s = no_hold;
};

/// The state of one device. Hold `mutex` for all that can change.
struct board {
    explicit board(const uhd::device_addr_t& given);

    double number(const std::string& key, double otherwise) const
    {
        return args.cast<double>(key, otherwise);
    }
    /// An external reference is exact.
    double clock_ppm() const { return external_clock ? 0 : number("clock_ppm", 0); }
    int64_t now_tick() const { return std::llround(medium->now_s() * rate); }
    int64_t tick_of(const uhd::time_spec_t& time) { return (time - offset()).to_ticks(rate); }
    uhd::time_spec_t time_of(int64_t tick)
    {
        return uhd::time_spec_t::from_ticks(tick, rate) + offset();
    }
    /// From the air's time to the device's.
    uhd::time_spec_t offset(size_t mboard = 0);
    /// Throws what the model would, if it cannot have this stream as well.
    void open(lane& way, size_t channels);
    void close(lane& way);
    /// The air's clock does not pass this time, if the device `waits`.
    void hold(lane& way, double until_s);
    /// Makes the change now, or at the command time if one is set.
    void command(std::function<void()> change);
    void run_commands(double until_s);
    /// What is asked of a device is answered only after its timed commands have run.
    void await_commands(std::unique_lock<std::mutex>& lock);
    /// True once for each fault of this name, when its stream has run for long enough.
    bool fault_due(const std::string& name, double running_s);
    /// Adds the LO's leakage, where it lies in the band. `tick` is the first sample's.
    void add_leakage(const chain& of, int64_t tick, cf* samples, size_t count) const;

    const uhd::device_addr_t args;
    const std::shared_ptr<air> medium;
    const bool waits; ///< whether the air's clock waits for this device's streams

    std::mutex mutex;
    model kind;
    double rate = 1e6;
    lane sending;
    lane receiving;
    bool external_clock = false;
    std::array<chain, air::max_antennas> tx;
    std::array<chain, air::max_antennas> rx;
    std::mt19937 random{std::random_device()()};
    std::deque<uhd::async_metadata_t> events;
    std::vector<std::pair<std::string, double>> faults;

    // The PPS comes each second of the host, since UHD times it by the host.
    double pulse_host_s = 0;
    double pulse_air_s = 0;
    std::vector<timekeeper> keepers;

    std::optional<double> command_s; ///< on the air's clock
    std::deque<std::pair<double, std::function<void()>>> commands;
};

/// A streamer for any UHD from 4.1. These are pure virtual from 4.8, and the last from 4.11.
template <class Base>
class streamer : public Base
{
public:
    // NOLINTBEGIN(modernize-use-override)
    virtual void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) {}
    virtual void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) {}
    virtual uhd::device_addr_t get_stream_info(size_t) const { return {}; }
    // NOLINTEND(modernize-use-override)
};

/// Clips to full scale, and rounds to 16 bits.
void convert(cf* samples, size_t count);

/// Polls until `ready`, which it calls with the board's mutex held. False after the time-out.
template <class Ready>
bool wait_until(std::unique_lock<std::mutex>& lock, double timeout_s, Ready ready)
{
    for (const double end = host_s() + timeout_s; !ready();) {
        if (host_s() >= end)
            return false;
        lock.unlock();
        std::this_thread::sleep_for(std::chrono::microseconds(500));
        lock.lock();
    }
    return true;
}

bool next_event(board& from, uhd::async_metadata_t& event, double timeout_s);
uhd::tx_streamer::sptr make_tx_stream(std::shared_ptr<board> on, std::vector<size_t> channels);
uhd::rx_streamer::sptr make_rx_stream(std::shared_ptr<board> on, std::vector<size_t> channels);

} // namespace gr::mumimo::virtual_usrp
