// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/channel_estimator.h>

#include "blocks/frame_block.h"
#include "phy/estimator.h"
#include "phy/require.h"

namespace gr::mumimo {

namespace {

using namespace blocks;
using outcome = phy::header_codec::outcome;

class channel_estimator_impl : public frame_block<channel_estimator>
{
public:
    channel_estimator_impl(const link_config& config, int user, bool smooth)
        : gr::block("channel_estimator", complex_ports(config.antennas_of(user)),
                    complex_ports(config.antennas_of(user))),
          d_layout(config), d_user(user), d_antennas(config.antennas_of(user)),
          d_estimator(d_layout, d_antennas, smooth)
    {
        set_frame(d_layout.frame_cells(), d_layout.payload_cells());
        message_port_register_out(d_port);
    }

private:
    void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) override
    {
        for (size_t r = 0; r < d_antennas; ++r)
            std::copy_n(in[r] + d_layout.first_payload() * d_layout.tones(),
                        d_layout.payload_cells(), out[r]);
        const auto sync = unwrap<phy::frame_sync>(tags);
        if (!sync)
            return;
        const auto frame = std::make_shared<estimated_frame>();
        frame->estimate.sync = *sync;
        frame->fingerprint = d_layout.fingerprint;
        frame->user = d_user;
        switch (d_estimator.process(in, frame->estimate)) {
        case outcome::decoded:
            add_item_tag(0, nitems_written(0), frame_key(), wrap(frame));
            publish(frame->estimate);
            break;
        case outcome::undecodable:
            d_undecodable.add(d_logger, "found a frame but could not read its header: the signal "
                                        "is too weak, or the transmitter's antennas or users "
                                        "differ from this link configuration");
            break;
        case outcome::other_config:
            d_foreign.add(d_logger, "the transmitter has another link configuration: check "
                                    "rx_antennas, payload_symbols and pilot_symbols");
            break;
        case outcome::other_version:
            d_foreign.add(d_logger, "the transmitter uses another version of the frame format");
            break;
        }
    }

    void publish(const phy::frame_estimate& estimate)
    {
        if (pmt::is_null(message_subscribers(d_port)))
            return;
        pmt::pmt_t meta = pmt::make_dict();
        meta = pmt::dict_add(meta, pmt::mp("frame"), pmt::from_long(estimate.header.frame));
        meta = pmt::dict_add(meta, pmt::mp("noise"), pmt::from_double(estimate.sync.noise));
        meta = pmt::dict_add(meta, pmt::mp("error_variance"),
                             pmt::from_double(estimate.channel_error));
        message_port_pub(d_port, pmt::cons(meta, pmt::init_c32vector(estimate.channel.size(),
                                                                     estimate.channel)));
    }

    phy::frame_layout d_layout;
    int d_user;
    size_t d_antennas;
    phy::estimator d_estimator;
    pmt::pmt_t d_port = pmt::mp("channel");
    fault_counter d_undecodable;
    fault_counter d_foreign;
};

} // namespace

channel_estimator::sptr channel_estimator::make(const link_config& config, int user,
                                                const std::string& method)
{
    require(method == "ls" || method == "mmse",
            "estimator must be ls or mmse; got '" + method + "'");
    return gnuradio::make_block_sptr<channel_estimator_impl>(config, user, method == "mmse");
}

} // namespace gr::mumimo
