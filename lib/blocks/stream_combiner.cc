// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/stream_combiner.h>

#include "blocks/plumbing.h"
#include "phy/widely_linear.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class stream_combiner_impl : public stream_combiner
{
public:
    stream_combiner_impl(const link_config& config, int user, phy::detector method)
        : gr::sync_block("stream_combiner", complex_ports(config.antennas_of(user)),
                         complex_ports(config.antennas_of(user) + 1)),
          d_layout(ofdm_layout(config)), d_user(user), d_method(method)
    {
        set_output_multiple(static_cast<int>(d_layout.payload_cells()));
        set_tag_propagation_policy(TPP_DONT);
    }

    int work(int /*items*/, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        get_tags_in_window(d_tags, 0, 0, 1, frame_key());
        const auto estimated = unwrap<estimated_frame>(d_tags);
        std::vector<cf*> used;
        if (estimated &&
            (estimated->fingerprint != d_layout.fingerprint || estimated->user != d_user))
            d_misfits.add(d_logger, "the Channel Estimator has another user or link configuration");
        else if (estimated)
            used = combine(estimated, in, out);
        for (void* port : out)
            if (std::find(used.begin(), used.end(), port) == used.end())
                std::fill_n(static_cast<cf*>(port), d_layout.payload_cells(), cf());
        return output_multiple();
    }

private:
    /// Returns the outputs that it wrote.
    std::vector<cf*> combine(const std::shared_ptr<const estimated_frame>& estimated,
                             const gr_vector_const_void_star& in, const gr_vector_void_star& out)
    {
        const phy::frame_estimate& estimate = estimated->estimate;
        const auto frame = std::make_shared<combined_frame>(combined_frame{
            estimated, d_method,
            d_layout.loaded()
                ? phy::design_loaded_combining(d_layout, estimate.header.loading, d_user,
                                               estimate.precoded.data(), estimate.sync.noise)
                : phy::design_combining(estimate.header, d_user, d_method, estimate.precoded.data(),
                                        d_layout.tones(), in.size(), estimate.sync.noise)});
        add_item_tag(0, nitems_written(0), frame_key(), wrap(frame));
        if (estimate.header.real())
            return combine_real(frame->combining, in, out);
        std::vector<cf*> ports;
        for (const phy::layer& each : frame->combining.layers)
            ports.push_back(samples(out)[each.port]);
        frame->combining.weights.apply(samples(in), ports.data(), d_layout.payload_cells());
        return ports;
    }

    std::vector<cf*> combine_real(const phy::combining& plan, const gr_vector_const_void_star& in,
                                  const gr_vector_void_star& out)
    {
        const size_t cells = d_layout.payload_cells();
        d_unfolded.resize(plan.layers.size() * cells);
        std::vector<cf*> filtered;
        for (size_t l = 0; l < plan.layers.size(); ++l)
            filtered.push_back(&d_unfolded[l * cells]);
        plan.weights.apply(samples(in), filtered.data(), cells);
        std::vector<cf*> ports;
        for (const phy::layer& each : plan.layers) {
            cf* port = samples(out)[each.port];
            if (!each.second_half)
                std::fill_n(port, cells, cf());
            phy::fold_real(d_layout, filtered[ports.size()], port + each.offset(d_layout));
            ports.push_back(port);
        }
        return ports;
    }

    phy::frame_layout d_layout;
    int d_user;
    phy::detector d_method;
    std::vector<cf> d_unfolded;
    std::vector<tag_t> d_tags;
    fault_counter d_misfits;
};

} // namespace

stream_combiner::sptr stream_combiner::make(const link_config& config, int user,
                                            const std::string& detector)
{
    return gnuradio::make_block_sptr<stream_combiner_impl>(config, user,
                                                           phy::detector_named(detector));
}

} // namespace gr::mumimo
