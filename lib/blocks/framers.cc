// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/guard_interval_framer.h>
#include <gnuradio/mumimo/ofdm_framer.h>

#include "blocks/frame_block.h"
#include "phy/ofdm/modulator.h"
#include "phy/single_carrier/modulator.h"
#include "phy/sync/preamble.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

template <class Base, class Modulator>
class framer_impl : public frame_block<Base>
{
public:
    framer_impl(const std::string& name, const phy::frame_grid& grid, const std::string& length_tag)
        : gr::block(name, complex_ports(grid.tx), complex_ports(grid.tx)), d_grid(grid),
          d_modulator(grid), d_preambles(grid), d_bodies(grid.tx),
          d_length_key(length_tag.empty() ? nullptr : pmt::mp(length_tag)), d_idle(grid)
    {
        this->set_frame(d_modulator.taken(), d_grid.frame_length);
    }

private:
    void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) override
    {
        auto frame = unwrap<phy::frame_plan>(tags);
        if (frame && frame->fingerprint != d_grid.fingerprint) {
            d_misfits.add(this->d_logger, "the Frame Encoder has another link configuration");
            frame = nullptr;
        }
        d_preambles.write(out, 0);
        for (size_t t = 0; t < d_grid.tx; ++t)
            d_bodies[t] = out[t] + d_preambles.length();
        d_modulator.modulate(frame ? frame->header : d_idle, in, d_bodies.data());
        ++d_idle.frame;
        for (size_t t = 0; t < d_grid.tx && d_length_key; ++t)
            this->add_item_tag(t, this->nitems_written(t), d_length_key,
                               pmt::from_long(this->output_multiple()));
    }

    phy::frame_grid d_grid;
    Modulator d_modulator;
    phy::preambles d_preambles;
    std::vector<cf*> d_bodies;
    pmt::pmt_t d_length_key;
    phy::frame_header d_idle;
    fault_counter d_misfits;
};

} // namespace

ofdm_framer::sptr ofdm_framer::make(const link_config& config, const std::string& length_tag)
{
    return gnuradio::make_block_sptr<framer_impl<ofdm_framer, phy::ofdm_modulator>>(
        "ofdm_framer", ofdm_grid(config), length_tag);
}

guard_interval_framer::sptr guard_interval_framer::make(const link_config& config,
                                                        const std::string& length_tag)
{
    return gnuradio::make_block_sptr<
        framer_impl<guard_interval_framer, phy::single_carrier_modulator>>(
        "guard_framer", single_carrier_grid(config), length_tag);
}

} // namespace gr::mumimo
