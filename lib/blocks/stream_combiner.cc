// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/stream_combiner.h>

#include "blocks/frame_tags.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class stream_combiner_impl : public stream_combiner
{
public:
    stream_combiner_impl(const link_config& config, int user, const std::string& detector)
        : gr::sync_block("stream_combiner", complex_ports(config.antennas_of(user)),
                         complex_ports(config.antennas_of(user) + 1)),
          d_grid(ofdm_grid(config)), d_user(user),
          d_method(phy::detector_named(detector, d_grid, user))
    {
        set_output_multiple(static_cast<int>(d_grid.payload_cells()));
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int /*items*/, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        get_tags_in_window(d_tags, 0, 0, 1, frame_key());
        const auto estimated = unwrap<estimated_frame>(d_tags);
        std::array<bool, link_config::max_rx_antennas + 1> used{};
        if (estimated &&
            (estimated->fingerprint != d_grid.fingerprint || estimated->user != d_user))
            d_misfits.add(d_logger, "the Channel Estimator has another user or link configuration");
        else if (estimated) {
            const auto frame =
                combine(d_grid, d_method, estimated, samples(in), samples(out), d_scratch);
            for (const phy::layer& each : frame->filters.layers)
                used[each.port] = true;
            add_item_tag(0, nitems_written(0), frame_key(), wrap(frame));
        }
        for (size_t port = 0; port < out.size(); ++port)
            if (!used[port])
                std::fill_n(samples(out)[port], d_grid.payload_cells(), cf());
        return output_multiple();
    }

private:
    phy::frame_grid d_grid;
    int d_user;
    phy::detector d_method;
    std::vector<cf> d_scratch;
    std::vector<tag_t> d_tags;
    fault_counter d_misfits;
};

} // namespace

stream_combiner::sptr stream_combiner::make(const link_config& config, int user,
                                            const std::string& detector)
{
    return gnuradio::make_block_sptr<stream_combiner_impl>(config, user, detector);
}

} // namespace gr::mumimo
