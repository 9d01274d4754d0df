// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/ofdm_framer.h>

#include "blocks/frame_block.h"
#include "phy/modulator.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class ofdm_framer_impl : public frame_block<ofdm_framer>
{
public:
    ofdm_framer_impl(const link_config& config, const std::string& length_tag)
        : gr::block("ofdm_framer", complex_ports(config.tx_antennas()),
                    complex_ports(config.tx_antennas())),
          d_layout(config), d_modulator(d_layout),
          d_length_key(length_tag.empty() ? nullptr : pmt::mp(length_tag))
    {
        set_frame(d_layout.precoded_cells(), d_layout.frame_length);
        d_idle.streams.resize(d_layout.streams);
    }

private:
    void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) override
    {
        auto frame = unwrap<sent_frame>(tags);
        if (frame && frame->fingerprint != d_layout.fingerprint) {
            d_misfits.add(d_logger, "the Frame Encoder has another link configuration");
            frame = nullptr;
        }
        d_modulator.modulate(frame ? frame->header : d_idle, in, out);
        ++d_idle.frame;
        for (size_t t = 0; t < d_layout.tx && d_length_key; ++t)
            add_item_tag(t, nitems_written(t), d_length_key, pmt::from_long(output_multiple()));
    }

    phy::frame_layout d_layout;
    phy::modulator d_modulator;
    pmt::pmt_t d_length_key;
    phy::frame_header d_idle;
    fault_counter d_misfits;
};

} // namespace

ofdm_framer::sptr ofdm_framer::make(const link_config& config, const std::string& length_tag)
{
    return gnuradio::make_block_sptr<ofdm_framer_impl>(config, length_tag);
}

} // namespace gr::mumimo
