// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/block_combiner.h>

#include "blocks/estimating_block.h"
#include "phy/single_carrier/detector.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class block_combiner_impl : public estimating_block<frame_block<block_combiner>>
{
public:
    block_combiner_impl(const link_config& config, int user)
        : gr::block("block_combiner", complex_ports(config.antennas_of(user)),
                    complex_ports(config.antennas_of(user) + 1)),
          estimating_block(single_carrier_grid(config), user), d_detector(d_grid, user),
          d_ports(config.antennas_of(user) + 1)
    {
        const phy::slot_layout blocks(d_grid);
        set_frame(blocks.blocks * blocks.heard, d_grid.payload_cells());
    }

private:
    void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) override
    {
        for (size_t port = 0; port < d_ports; ++port)
            std::fill_n(out[port], d_grid.payload_cells(), cf());
        const auto estimated = estimate(
            tags, [&](phy::frame_estimate& made) { return d_detector.read_header(in, made); });
        if (!estimated)
            return;
        const auto frame = std::make_shared<combined_frame>();
        frame->estimated = estimated;
        frame->method = phy::detector::mmse;
        frame->filters = d_detector.detect(in, estimated->estimate, out);
        add_item_tag(0, nitems_written(0), frame_key(), wrap(frame));
    }

    phy::single_carrier_detector d_detector;
    size_t d_ports;
};

} // namespace

block_combiner::sptr block_combiner::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<block_combiner_impl>(config, user);
}

} // namespace gr::mumimo
