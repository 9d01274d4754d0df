// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/guard_interval_deframer.h>
#include <gnuradio/mumimo/synchronizer.h>

#include "blocks/plumbing.h"
#include "phy/frame_finder.h"

#include <atomic>

namespace gr::mumimo {

namespace {

using namespace blocks;
using event = phy::frame_finder::event;

/// The frame finder knows both waveforms, so one class serves as either block.
class synchronizer_impl : public guard_interval_deframer
{
public:
    synchronizer_impl(const std::string& name, phy::frame_layout layout, size_t antennas)
        : gr::block(name, complex_ports(antennas), complex_ports(antennas)),
          d_layout(std::move(layout)), d_finder(d_layout, antennas)
    {
        set_output_multiple(static_cast<int>(d_finder.cells()));
        set_relative_rate(d_finder.cells(), d_layout.frame_length);
        set_tag_propagation_policy(TPP_DONT);
    }

    uint64_t frames_found() const override { return d_found; }
    uint64_t frames_missed() const override { return d_missed; }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_finder.wanted() == 0 ? 0 : 1);
    }

    int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t count = *std::min_element(available.begin(), available.end());
        size_t taken = 0;
        bool gave = false;
        while (!gave) {
            const size_t part = std::min(d_finder.wanted(), count - taken);
            d_finder.push(samples(in), taken, part);
            taken += part;
            if (d_finder.wanted() != 0)
                break;
            gave = handle(d_finder.step(samples(out)), out);
        }
        consume_each(static_cast<int>(taken));
        return gave ? output_multiple() : 0;
    }

private:
    /// Returns whether a frame went out.
    bool handle(event what, gr_vector_void_star& out)
    {
        if (what == event::frame) {
            ++d_found;
            add_item_tag(0, nitems_written(0), frame_key(),
                         wrap(std::make_shared<synchronized_frame>(
                             synchronized_frame{d_finder.sync(), d_layout.fingerprint})));
            add_item_tag(0, nitems_written(0), d_start_key,
                         pmt::from_uint64(d_finder.sync().start));
            if (const float share = d_finder.sync().overhang; share > 0)
                d_overhangs.add(
                    d_logger,
                    fmt::format(
                        "the channel is longer than the guard: {:.2g}% of its power lies outside "
                        "the {} taps, and disturbs other blocks and users. Raise taps",
                        100 * share, d_layout.taps));
            return true;
        }
        if (what == event::foreign)
            d_foreign.add(d_logger, "heard a preamble, but not our sounding after it: check that "
                                    "fft_size, prefix and sample_rate match the transmitter's");
        if (what == event::cut_short)
            d_cut_short.add(d_logger, "a frame was cut short by the next: samples were lost, or "
                                      "the transmitter's link configuration differs");
        if (what != event::missed && what != event::cut_short)
            return false;
        ++d_missed;
        for (void* port : out)
            std::fill_n(static_cast<cf*>(port), d_finder.cells(), cf());
        return true;
    }

    phy::frame_layout d_layout;
    phy::frame_finder d_finder;
    pmt::pmt_t d_start_key = pmt::mp("frame_start");
    std::atomic<uint64_t> d_found = 0;
    std::atomic<uint64_t> d_missed = 0;
    fault_counter d_foreign;
    fault_counter d_cut_short;
    fault_counter d_overhangs;
};

} // namespace

synchronizer::sptr synchronizer::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<synchronizer_impl>("synchronizer", ofdm_layout(config),
                                                        config.antennas_of(user));
}

guard_interval_deframer::sptr guard_interval_deframer::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(
        "guard_interval_deframer", single_carrier_layout(config), config.antennas_of(user));
}

} // namespace gr::mumimo
