// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/burst_timer.h>

#include "blocks/ports.h"
#include "channel/power_meter.h"
#include "kernels/elementwise.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::mumimo {

namespace {

using namespace blocks;

constexpr int burst_tail = 64; // zeros that push the last frame through the up-converter
constexpr int burst_gap = 64;
constexpr long endless = std::numeric_limits<long>::max();
constexpr double sink_start_s = 0.15; // from a USRP Sink's start to its first sample
constexpr double one_break_s = 0.02;  // events of a kind that lie closer are counted once

class burst_timer_impl : public burst_timer
{
public:
    burst_timer_impl(const link_config& config, std::function<double()> clock_s, double backoff_db,
                     int padding, double lead_s)
        : gr::block("burst_timer", complex_ports(config.tx_antennas()),
                    complex_ports(config.tx_antennas())),
          d_clock_s(std::move(clock_s)), d_rate(config.sample_rate()),
          d_gain(static_cast<float>(std::pow(10, -backoff_db / 20))), d_padding(padding),
          d_frame(config.frame_samples()), d_antennas(config.tx_antennas()),
          d_meter(d_antennas, d_frame)
    {
        require_range("backoff_db", backoff_db, -20.0, 100.0);
        require_range("padding", padding, 0, d_frame / 4);
        require_range("lead_s", lead_s, 1e-4, 10.0);
        d_lead = std::llround(lead_s * d_rate);
        set_output_multiple(std::max(padding + d_frame, burst_tail));
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& each) { take(each); });
    }

    int period() const override { return d_frame; }

    counts statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    std::vector<double> sent_power() override
    {
        const std::lock_guard lock(d_mutex);
        return d_meter.mean(std::numeric_limits<uint64_t>::max());
    }

    void measure_from(uint64_t frame) override
    {
        const std::lock_guard lock(d_mutex);
        d_meter = channel::power_meter(d_antennas, d_frame);
        d_first_measured = frame;
    }

    void pause() override
    {
        std::unique_lock lock(d_mutex);
        d_paused = true;
        d_changed.wait_for(lock, std::chrono::seconds(5), [this] { return d_quiet; });
    }

    void resume() override
    {
        const std::lock_guard lock(d_mutex);
        d_paused = false;
    }

    /// The sink has ended its burst too, but may yet send what was left in its buffer.
    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_stopped = d_quiet = true;
        d_changed.notify_all();
        return true;
    }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_frame);
    }

    int general_work(int /*room*/, gr_vector_int& /*available*/, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const bool paused = check_pause();
        if (std::exchange(d_stopped, false) && d_open) {
            read_clock();
            d_start = d_now + std::llround(sink_start_s * d_rate);
            d_next = d_start + unsent();
            d_grace = d_next - d_now;
            return end_burst(samples(out));
        }
        if (d_open && (paused || d_broken))
            return end_burst(samples(out));
        if (paused)
            return idle();
        // Asking a radio for its time is slow, so it is asked only when the last answer says
        // wait.
        if (!d_open || d_next > d_now + d_lead)
            read_clock();
        const bool set_back =
            d_next - d_now > d_grace + 2 * (d_lead + output_multiple() + burst_gap);
        if (d_open && (d_next < d_now || set_back)) {
            count(&counts::stalls);
            return end_burst(samples(out));
        }
        if (d_next > d_now + d_lead && !set_back)
            return idle();
        const int padding = d_open ? 0 : begin_burst();
        uint64_t clipped = 0;
        for (size_t t = 0; t < d_antennas; ++t) {
            cf* frame = std::fill_n(samples(out)[t], padding, cf());
            kernels::scale(samples(in)[t], d_gain, frame, d_frame);
            clipped += kernels::count_beyond(frame, 1, d_frame);
        }
        count(&counts::clipped, clipped);
        measure(samples(in));
        consume_each(d_frame);
        ++d_made;
        d_next += padding + d_frame;
        return padding + d_frame;
    }

private:
    static int idle()
    {
        std::this_thread::sleep_for(std::chrono::microseconds(500));
        return 0;
    }

    void count(uint64_t counts::*figure, uint64_t more = 1)
    {
        const std::lock_guard lock(d_mutex);
        d_counts.*figure += more;
    }

    void measure(const cf* const* frame)
    {
        const std::lock_guard lock(d_mutex);
        if (d_frames_taken++ >= d_first_measured)
            d_meter.add(frame, d_frame);
    }

    /// Samples that the sink has not yet given to the radio.
    int64_t unsent()
    {
        return static_cast<int64_t>(nitems_written(0) -
                                    detail()->output(0)->reader(0)->nitems_read());
    }

    bool check_pause()
    {
        const std::lock_guard lock(d_mutex);
        d_quiet = d_paused && !d_open && unsent() == 0;
        if (d_quiet)
            d_changed.notify_all();
        return d_paused;
    }

    void read_clock()
    {
        const int64_t given = d_next - unsent();
        d_now = std::llround(d_clock_s() * d_rate);
        const int64_t to_come = std::max<int64_t>(d_next - std::max(d_now, d_start), 0) / d_frame;
        const auto held = static_cast<double>(given - std::max(d_now, d_start));
        const std::lock_guard lock(d_mutex);
        d_counts.frames =
            std::max<uint64_t>(d_counts.frames, std::max<int64_t>(d_made - to_come, 0));
        if (d_open && d_now >= d_start)
            d_counts.lead_s = std::max(d_counts.lead_s, held / d_rate);
    }

    // A sink reads either the length tag, if it has been given that name, or tx_sob and tx_eob.
    void tag(uint64_t offset, const std::string& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0) + offset, pmt::mp(key), value);
    }

    int begin_burst()
    {
        d_start = d_next = d_now + d_lead;
        d_grace = 0;
        d_open = true;
        d_broken = false;
        const double whole_s = std::floor(static_cast<double>(d_next) / d_rate);
        const double rest_s = (static_cast<double>(d_next) - whole_s * d_rate) / d_rate;
        tag(0, "burst_length", pmt::from_long(endless));
        tag(0, "tx_sob", pmt::PMT_T);
        tag(0, "tx_time",
            pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(whole_s)),
                            pmt::from_double(rest_s)));
        count(&counts::bursts);
        return d_padding;
    }

    /// An RFNoC up-converter takes a new time only after a burst's end.
    int end_burst(cf* const* out)
    {
        for (size_t t = 0; t < d_antennas; ++t)
            std::fill_n(out[t], burst_tail, cf());
        tag(0, "burst_length", pmt::from_long(burst_tail));
        tag(burst_tail - 1, "tx_eob", pmt::PMT_T);
        d_open = false;
        d_next += burst_tail + burst_gap;
        return burst_tail;
    }

    /// When an event happened, in samples. A sequence error comes without its time.
    int64_t time_of(const pmt::pmt_t& event) const
    {
        const pmt::pmt_t time = pmt::dict_ref(event, pmt::mp("time_spec"), pmt::PMT_NIL);
        if (!pmt::is_pair(time) || !pmt::is_integer(pmt::car(time)) ||
            !pmt::is_real(pmt::cdr(time)))
            return std::max(d_now, d_start);
        const auto whole_s = static_cast<double>(pmt::to_long(pmt::car(time)));
        return std::llround((whole_s + pmt::to_double(pmt::cdr(time))) * d_rate);
    }

    /// After any of these the antennas may be out of step, which only a new burst mends.
    void take(const pmt::pmt_t& message)
    {
        static const std::array<std::pair<std::string, uint64_t counts::*>, 3> kinds{
            {{"underflow", &counts::underflows},
             {"time_error", &counts::late_bursts},
             {"seq_error", &counts::sequence_errors}}};
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const int64_t time = time_of(pmt::cdr(message));
        const pmt::pmt_t codes =
            pmt::dict_ref(pmt::cdr(message), pmt::mp("event_code"), pmt::PMT_NIL);
        for (pmt::pmt_t rest = codes; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const std::string code = pmt::write_string(pmt::car(rest));
            for (size_t kind = 0; kind < kinds.size(); ++kind) {
                if (code.rfind(kinds[kind].first, 0) != 0) // as does "underflow_in_packet"
                    continue;
                const auto last = std::exchange(d_last_event[kind], time);
                if (!last || static_cast<double>(std::abs(time - *last)) > one_break_s * d_rate)
                    count(kinds[kind].second);
                d_broken = d_broken || time >= d_start;
            }
        }
    }

    std::function<double()> d_clock_s;
    double d_rate;
    float d_gain;
    int d_padding;
    int d_frame;
    size_t d_antennas;
    int64_t d_made = 0; // frames
    // In samples of the radio's clock.
    int64_t d_lead = 0;
    int64_t d_now = 0;
    int64_t d_start = 0; // of the newest burst
    int64_t d_next = 0;
    int64_t d_grace = 0; // how far beyond the lead a restarted sink has put what it had left
    std::array<std::optional<int64_t>, 3> d_last_event;
    bool d_open = false;
    bool d_broken = false;
    bool d_stopped = false;

    std::mutex d_mutex; // for all below
    std::condition_variable d_changed;
    bool d_paused = false;
    bool d_quiet = true; // the sink has nothing left to send, or does not run
    counts d_counts;
    channel::power_meter d_meter;
    uint64_t d_frames_taken = 0;
    uint64_t d_first_measured = 0;
};

} // namespace

burst_timer::sptr burst_timer::make(const link_config& config, std::function<double()> clock_s,
                                    double backoff_db, int padding, double lead_s)
{
    return gnuradio::make_block_sptr<burst_timer_impl>(config, std::move(clock_s), backoff_db,
                                                       padding, lead_s);
}

} // namespace gr::mumimo
