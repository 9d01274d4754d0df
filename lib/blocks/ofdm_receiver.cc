// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/ofdm_receiver.h>

#include "blocks/decoding_block.h"
#include "blocks/estimating_block.h"
#include "blocks/frame_search.h"
#include "phy/spatial/estimator.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class ofdm_receiver_impl : public estimating_block<decoding_block<ofdm_receiver>>
{
public:
    ofdm_receiver_impl(const link_config& config, int user, bool smooth,
                       const std::string& detector)
        : gr::sync_block("receiver", complex_ports(config.antennas_of(user)), complex_ports(0)),
          estimating_block(ofdm_grid(config), user, config, user),
          d_antennas(config.antennas_of(user)), d_search(d_grid, d_antennas, d_logger),
          d_estimator(d_grid, d_antennas, smooth),
          d_method(phy::detector_named(detector, d_grid, user)),
          d_memory((2 * d_antennas + 1) * d_grid.frame_cells())
    {
        for (size_t r = 0; r <= d_antennas; ++r)
            d_ports.push_back(&d_memory[r * d_grid.frame_cells()]);
        for (size_t r = 0; r < d_antennas; ++r) {
            d_cells.push_back(&d_memory[(d_antennas + 1 + r) * d_grid.frame_cells()]);
            d_payloads.push_back(d_cells[r] + d_grid.first_payload() * d_grid.tones());
        }
        stop();
    }

    uint64_t frames_found() const override { return d_search.found; }
    uint64_t frames_missed() const override { return d_search.missed; }

    // GNU Radio sizes the buffer before a block by its rate, and then starts it. Running at that
    // rate, it would hold back a stream's last samples.
    bool start() override
    {
        set_relative_rate(1, 1);
        return true;
    }
    bool stop() final
    {
        set_relative_rate(1, d_grid.frame_length);
        return true;
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star& /*out*/) override
    {
        for (size_t taken = 0;;) {
            const frame_search::result made =
                d_search.next(samples(in), taken, items, d_cells.data());
            if (made == frame_search::result::nothing)
                return items;
            const auto read = [&](phy::frame_estimate& estimate) {
                return d_estimator.process(d_cells.data(), estimate);
            };
            const auto estimated = made == frame_search::result::frame
                                       ? estimate(d_search.finder.sync(), read)
                                       : nullptr;
            const auto frame = estimated ? combine(d_grid, d_method, estimated, d_payloads.data(),
                                                   d_ports.data(), d_scratch)
                                         : nullptr;
            finish_frame(frame.get(), d_ports.data());
        }
    }

private:
    size_t d_antennas;
    frame_search d_search;
    phy::estimator d_estimator;
    phy::detector d_method;
    std::vector<cf> d_scratch;
    volk::vector<cf> d_memory;
    std::vector<cf*> d_cells;
    std::vector<const cf*> d_payloads;
    std::vector<cf*> d_ports;
};

} // namespace

ofdm_receiver::sptr ofdm_receiver::make(const link_config& config, int user,
                                        const std::string& estimator, const std::string& detector)
{
    return gnuradio::make_block_sptr<ofdm_receiver_impl>(config, user, smooths(estimator),
                                                         detector);
}

} // namespace gr::mumimo
