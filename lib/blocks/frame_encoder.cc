// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/frame_encoder.h>

#include "blocks/encoding_block.h"

namespace gr::mumimo {

namespace {

using namespace blocks;

class frame_encoder_impl : public encoding_block<frame_encoder>
{
public:
    frame_encoder_impl(const link_config& config, bool lock_step, bool retransmit,
                       size_t queue_bytes)
        : gr::block("frame_encoder", complex_ports(0), complex_ports(config.streams() + 1)),
          encoding_block(config.grid(), lock_step, retransmit, queue_bytes)
    {
        set_output_multiple(static_cast<int>(d_grid.precoded_cells()));
    }

private:
    size_t write_frame(cf* const* out) override
    {
        add_item_tag(0, nitems_written(0), frame_key(), wrap(encode(out)));
        return output_multiple();
    }
};

} // namespace

frame_encoder::sptr frame_encoder::make(const link_config& config, bool lock_step, bool retransmit,
                                        size_t queue_bytes)
{
    return gnuradio::make_block_sptr<frame_encoder_impl>(config, lock_step, retransmit,
                                                         queue_bytes);
}

} // namespace gr::mumimo
