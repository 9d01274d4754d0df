// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/channel_estimator.h>

#include "blocks/estimating_block.h"
#include "phy/spatial/estimator.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class channel_estimator_impl : public estimating_block<frame_block<channel_estimator>>
{
public:
    channel_estimator_impl(const link_config& config, int user, bool smooth)
        : gr::block("channel_estimator", complex_ports(config.antennas_of(user)),
                    complex_ports(config.antennas_of(user))),
          estimating_block(ofdm_grid(config), user), d_antennas(config.antennas_of(user)),
          d_estimator(d_grid, d_antennas, smooth)
    {
        set_frame(d_grid.frame_cells(), d_grid.payload_cells());
    }

private:
    void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) override
    {
        for (size_t r = 0; r < d_antennas; ++r)
            std::copy_n(in[r] + d_grid.first_payload() * d_grid.tones(), d_grid.payload_cells(),
                        out[r]);
        const auto read = [&](phy::frame_estimate& made) { return d_estimator.process(in, made); };
        if (const auto frame = estimate(tags, read))
            add_item_tag(0, nitems_written(0), frame_key(), wrap(frame));
    }

    size_t d_antennas;
    phy::estimator d_estimator;
};

} // namespace

channel_estimator::sptr channel_estimator::make(const link_config& config, int user,
                                                const std::string& method)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(config, user, smooths(method));
}

} // namespace gr::mumimo
