// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/frame_decoder.h>

#include "blocks/decoding_block.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class frame_decoder_impl : public decoding_block<frame_decoder>
{
public:
    frame_decoder_impl(const link_config& config, int user)
        : gr::sync_block("frame_decoder", complex_ports(config.antennas_of(user) + 1),
                         complex_ports(0)),
          decoding_block(config, user)
    {
        set_output_multiple(static_cast<int>(config.grid().payload_cells()));
    }

    int work(int /*items*/, gr_vector_const_void_star& in, gr_vector_void_star& /*out*/) override
    {
        get_tags_in_window(d_tags, 0, 0, 1, frame_key());
        finish_frame(unwrap<combined_frame>(d_tags).get(), samples(in));
        return output_multiple();
    }

private:
    std::vector<tag_t> d_tags;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const link_config& config, int user)
{
    return gnuradio::make_block_sptr<frame_decoder_impl>(config, user);
}

} // namespace gr::mumimo
