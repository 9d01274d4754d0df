// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/guard_interval_deframer.h>
#include <gnuradio/mumimo/synchronizer.h>

#include "blocks/frame_search.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

/// The frame finder knows both waveforms, so one class serves as either block.
class synchronizer_impl : public guard_interval_deframer
{
public:
    synchronizer_impl(const std::string& name, phy::frame_grid grid, size_t antennas)
        : gr::block(name, complex_ports(antennas), complex_ports(antennas)),
          d_grid(std::move(grid)), d_search(d_grid, antennas, d_logger)
    {
        set_output_multiple(static_cast<int>(d_search.finder.cells()));
        set_relative_rate(d_search.finder.cells(), d_grid.frame_length);
        set_tag_propagation_policy(TPP_DONT);
    }

    uint64_t frames_found() const override { return d_search.found; }
    uint64_t frames_missed() const override { return d_search.missed; }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_search.finder.wanted() == 0 ? 0 : 1);
    }

    int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t count = *std::min_element(available.begin(), available.end());
        size_t taken = 0;
        const frame_search::result made = d_search.next(samples(in), taken, count, samples(out));
        consume_each(static_cast<int>(taken));
        if (made == frame_search::result::nothing)
            return 0;
        if (made == frame_search::result::missed) {
            for (void* port : out)
                std::fill_n(static_cast<cf*>(port), output_multiple(), cf());
            return output_multiple();
        }
        const phy::frame_sync& sync = d_search.finder.sync();
        add_item_tag(0, nitems_written(0), frame_key(),
                     wrap(std::make_shared<synchronized_frame>(
                         synchronized_frame{sync, d_grid.fingerprint})));
        add_item_tag(0, nitems_written(0), d_start_key, pmt::from_uint64(sync.start));
        return output_multiple();
    }

private:
    phy::frame_grid d_grid;
    frame_search d_search;
    pmt::pmt_t d_start_key = pmt::mp("frame_start");
};

} // namespace

synchronizer::sptr synchronizer::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<synchronizer_impl>("synchronizer", ofdm_grid(config),
                                                        config.antennas_of(user));
}

guard_interval_deframer::sptr guard_interval_deframer::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(
        "guard_deframer", single_carrier_grid(config), config.antennas_of(user));
}

} // namespace gr::mumimo
