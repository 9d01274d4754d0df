// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/board.h"

#include "channel/fader.h"
#include "channel/front_end.h"
#include "kernels/elementwise.h"
#include "kernels/require.h"

#include <boost/algorithm/hex.hpp>

namespace gr::mumimo::virtual_usrp {

namespace {

constexpr int64_t slack_samples = 8 * packet_samples;
constexpr int64_t least_injected_loss = 5000;
/// At the reference gains, it brings a transmitter with 12 dB of back-off to -20 dBFS.
constexpr float coupling = 0.4F;

/// The values whose bytes a device argument gives in hexadecimal.
template <class T>
std::vector<T> from_hex(const std::string& text)
{
    require(text.size() % (2 * sizeof(T)) == 0 &&
                text.find_first_not_of("0123456789abcdef") == std::string::npos,
            "make a virtual USRP's arguments with mumimo.virtual_usrp()");
    std::vector<T> values(text.size() / (2 * sizeof(T)));
    boost::algorithm::unhex(text, reinterpret_cast<uint8_t*>(values.data()));
    return values;
}

class rx_stream : public streamer<uhd::rx_streamer>
{
public:
    rx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
        : d_board(std::move(on)), d_channels(std::move(channels)),
          d_sent(std::min(d_board->args.cast<size_t>("tx_antennas", 1), air::max_antennas)),
          d_fader(d_channels.size(), d_sent.size(), from_hex<cf>(d_board->args.get("taps", "")),
                  from_hex<double>(d_board->args.get("dopplers", "")),
                  from_hex<double>(d_board->args.get("times", ""))),
          d_samples((d_sent.size() + d_channels.size()) * room), d_faded(d_channels.size())
    {
        require(d_board->args.cast<size_t>("rx_antennas", 0) == d_channels.size(),
                "this virtual USRP was made for another number of receive channels");
        for (size_t t = 0; t < d_sent.size(); ++t)
            d_sent[t] = &d_samples[t * room];
        for (size_t r = 0; r < d_channels.size(); ++r)
            d_ready.push_back(&d_samples[(d_sent.size() + r) * room]);
        const std::lock_guard lock(d_board->mutex);
        d_board->open(d_board->receiving, d_channels.size());
    }
    ~rx_stream() override { d_board->close(d_board->receiving); }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override { return packet_samples; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const std::lock_guard lock(d_board->mutex);
        const int64_t now = d_board->now_tick();
        const bool starts = command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
        d_first = d_next = d_stamp = command.stream_now ? now : d_board->tick_of(command.time_spec);
        d_late = starts && (d_next < now || d_board->fault_due("late_start", 0));
        d_running = starts && !d_late;
        d_taken = d_made = 0;
        hold();
    }

    size_t recv(const buffs_type& buffers, size_t wanted, uhd::rx_metadata_t& meta, double timeout,
                bool /*one_packet*/) override
    {
        std::unique_lock lock(d_board->mutex);
        meta.reset();
        if (d_taken == d_made)
            meta.error_code = refill(lock, timeout);
        const size_t count = std::min(wanted, d_made - d_taken);
        for (size_t r = 0; r < d_channels.size() && count != 0; ++r)
            std::copy_n(d_ready[r] + d_taken, count, static_cast<cf*>(buffers[r]));
        meta.has_time_spec = true;
        meta.time_spec = d_board->time_of(d_stamp);
        d_taken += count;
        d_stamp += static_cast<int64_t>(count);
        return count;
    }

private:
    static constexpr size_t room = packet_samples + 16;

    void hold()
    {
        const int64_t slack = std::min(slack_samples, buffer());
        const double until_s = static_cast<double>(d_next + slack) / d_board->rate;
        d_board->receiving.idle = !d_running;
        d_board->hold(d_board->receiving, d_running ? until_s : no_hold);
    }

    int64_t buffer() const { return d_board->kind.rx_buffer(d_channels.size()); }
    int64_t ticks(double seconds) const { return std::llround(seconds * d_board->rate); }

    uhd::rx_metadata_t::error_code_t refill(std::unique_lock<std::mutex>& lock, double timeout)
    {
        if (std::exchange(d_late, false))
            return uhd::rx_metadata_t::ERROR_CODE_LATE_COMMAND;
        if (!wait_until(lock, timeout, [this] {
                if (d_running)
                    hold();
                return d_running && d_board->now_tick() - d_next >= int64_t{packet_samples};
            }))
            return uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        const int64_t behind = d_board->now_tick() - d_next;
        const double running_s = static_cast<double>(d_next - d_first) / d_board->rate;
        const model& kind = d_board->kind;
        int64_t lost = 0;
        if (behind > buffer())
            lost = behind + ticks(kind.restart_s);
        else if (d_board->fault_due("overflow", running_s))
            lost = std::max(least_injected_loss, ticks(kind.injected_overflow_s));
        d_next += lost;
        d_stamp += lost;
        if (lost != 0)
            return uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        d_board->run_commands(static_cast<double>(d_next) / d_board->rate);
        receive();
        return uhd::rx_metadata_t::ERROR_CODE_NONE;
    }

    /// Builds the front end anew when either end's carrier has changed. False if ours is deaf to
    /// the transmitter's.
    bool follow(const air::carrier& theirs)
    {
        const chain& lead = d_board->rx[d_channels[0]];
        const air::carrier ours{d_board->rate, lead.lo + lead.shift, d_board->clock_ppm()};
        const auto actual = [](const air::carrier& each) {
            return each.frequency * (1 + 1e-6 * each.clock_ppm);
        };
        const double offset = (actual(theirs) - actual(ours)) / ours.rate;
        const bool hears = theirs.rate == ours.rate && std::abs(offset) < 0.5;
        if (!d_front_end || !(theirs == d_theirs && ours == d_ours)) {
            const auto given = [this](const char* key) {
                return static_cast<float>(d_board->number(key, 0));
            };
            const user_radio radio{static_cast<int>(d_channels.size()),
                                   given("noise"),
                                   0,
                                   hears ? ours.clock_ppm - theirs.clock_ppm : 0,
                                   hears ? offset : 0,
                                   given("image"),
                                   given("phase_noise"),
                                   given("phase_corner"),
                                   given("dc"),
                                   -lead.shift / ours.rate};
            d_front_end = std::make_unique<channel::front_end>(radio, d_board->random());
            d_theirs = theirs;
            d_ours = ours;
        }
        return hears;
    }

    void receive()
    {
        if (!follow(d_board->medium->read(d_next, d_sent.data(), d_sent.size(), packet_samples)))
            std::fill_n(d_samples.begin(), d_sent.size() * room, cf());
        for (size_t r = 0; r < d_channels.size(); ++r)
            d_faded[r] = d_front_end->append(r, packet_samples);
        d_fader.filter(d_sent.data(), d_faded.data(), packet_samples);
        d_made = d_front_end->sample(packet_samples, d_ready.data());
        d_taken = 0;
        d_next += packet_samples;
        for (size_t r = 0; r < d_channels.size(); ++r) {
            const chain& own = d_board->rx[d_channels[r]];
            kernels::rotate(d_ready[r], coupling * own.gain(), d_ready[r], d_made);
            d_board->add_leakage(own, d_stamp, d_ready[r], d_made);
            convert(d_ready[r], d_made);
        }
    }

    std::shared_ptr<board> d_board;
    std::vector<size_t> d_channels;
    std::vector<cf*> d_sent;
    channel::fader d_fader;
    std::unique_ptr<channel::front_end> d_front_end;
    air::carrier d_theirs;
    air::carrier d_ours;
    std::vector<cf> d_samples;
    std::vector<cf*> d_faded;
    std::vector<cf*> d_ready;
    size_t d_made = 0;
    size_t d_taken = 0;
    int64_t d_first = 0;
    int64_t d_next = 0;  // on the air's clock
    int64_t d_stamp = 0; // on ours
    bool d_running = false;
    bool d_late = false;
};

} // namespace

uhd::rx_streamer::sptr make_rx_stream(std::shared_ptr<board> on, std::vector<size_t> channels)
{
    return std::make_shared<rx_stream>(std::move(on), std::move(channels));
}

} // namespace gr::mumimo::virtual_usrp
