// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/burst_timer.h>

#include "blocks/frame_block.h"
#include "kernels/elementwise.h"

#include <mutex>
#include <thread>

namespace gr::mumimo {

namespace {

using namespace blocks;

constexpr int burst_tail = 16; // zeros that push the frame's end through the radio's filters
constexpr int burst_gap = 16;

class burst_timer_impl : public frame_block<burst_timer>
{
public:
    burst_timer_impl(const link_config& config, std::function<double()> clock_s, double backoff_db,
                     int padding, double lead_s)
        : gr::block("burst_timer", complex_ports(config.tx_antennas()),
                    complex_ports(config.tx_antennas())),
          d_clock_s(std::move(clock_s)), d_rate(config.sample_rate()),
          d_gain(static_cast<float>(std::pow(10, -backoff_db / 20))), d_padding(padding),
          d_frame(config.frame_samples()), d_antennas(config.tx_antennas())
    {
        require_range("backoff_db", backoff_db, -20.0, 100.0);
        require_range("padding", padding, 0, d_frame / 4);
        require_range("lead_s", lead_s, 1e-4, 10.0);
        d_lead = std::llround(lead_s * d_rate);
        set_frame(d_frame, padding + d_frame + burst_tail);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& each) { take(each); });
    }

    int period() const override { return output_multiple() + burst_gap; }

    counts statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        // Asking a radio for its time is slow, so it is asked only when the last answer says wait.
        if (d_next < 0 || d_next > d_now + d_lead)
            d_now = std::llround(d_clock_s() * d_rate);
        // The radio's time may also have been set back.
        if (d_next < d_now || d_next > d_now + 2 * (d_lead + period())) {
            const std::lock_guard lock(d_mutex);
            d_counts.stalls += d_next < 0 ? 0 : 1;
            d_next = d_now + d_lead;
        }
        if (d_next <= d_now + d_lead)
            return frame_block::general_work(room, available, in, out);
        std::this_thread::sleep_for(std::chrono::microseconds(500));
        return 0;
    }

private:
    void process(const std::vector<tag_t>& /*tags*/, const cf* const* in, cf* const* out) override
    {
        uint64_t clipped = 0;
        for (size_t t = 0; t < d_antennas; ++t) {
            cf* frame = std::fill_n(out[t], d_padding, cf());
            kernels::scale(in[t], d_gain, frame, d_frame);
            std::fill_n(frame + d_frame, burst_tail, cf());
            clipped += kernels::count_beyond(frame, 1, d_frame);
        }
        const double whole_s = std::floor(static_cast<double>(d_next) / d_rate);
        const double rest_s = (static_cast<double>(d_next) - whole_s * d_rate) / d_rate;
        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(output_multiple()));
        add_item_tag(0, nitems_written(0), d_time_key,
                     pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(whole_s)),
                                     pmt::from_double(rest_s)));
        d_next += period();
        const std::lock_guard lock(d_mutex);
        ++d_counts.bursts;
        d_counts.clipped += clipped;
    }

    /// Each channel reports for itself, so a count is the largest of theirs.
    void take(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const pmt::pmt_t codes = pmt::dict_ref(pmt::cdr(message), d_codes_key, pmt::PMT_NIL);
        const pmt::pmt_t channel = pmt::dict_ref(pmt::cdr(message), d_channel_key, pmt::PMT_NIL);
        auto& [underflows, late] =
            d_events[pmt::is_uint64(channel) ? pmt::to_uint64(channel) % d_events.size() : 0];
        for (pmt::pmt_t rest = codes; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            const std::string code =
                pmt::is_symbol(pmt::car(rest)) ? pmt::symbol_to_string(pmt::car(rest)) : "";
            underflows += code == "underflow" || code == "underflow_in_packet" ? 1 : 0;
            late += code == "time_error" ? 1 : 0;
        }
        const std::lock_guard lock(d_mutex);
        d_counts.underflows = std::max(d_counts.underflows, underflows);
        d_counts.late_bursts = std::max(d_counts.late_bursts, late);
    }

    std::function<double()> d_clock_s;
    double d_rate;
    float d_gain;
    int d_padding;
    int d_frame;
    size_t d_antennas;
    // In samples of the radio's clock.
    int64_t d_lead = 0;
    int64_t d_now = 0;
    int64_t d_next = -1;
    pmt::pmt_t d_length_key = pmt::mp("burst_length");
    pmt::pmt_t d_time_key = pmt::mp("tx_time");
    pmt::pmt_t d_codes_key = pmt::mp("event_code");
    pmt::pmt_t d_channel_key = pmt::mp("channel");
    std::array<std::pair<uint64_t, uint64_t>, link_config::max_tx_antennas> d_events{};
    std::mutex d_mutex;
    counts d_counts;
};

} // namespace

burst_timer::sptr burst_timer::make(const link_config& config, std::function<double()> clock_s,
                                    double backoff_db, int padding, double lead_s)
{
    return gnuradio::make_block_sptr<burst_timer_impl>(config, std::move(clock_s), backoff_db,
                                                       padding, lead_s);
}

} // namespace gr::mumimo
