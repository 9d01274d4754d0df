// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/space_time_precoder.h>

#include "blocks/frame_tags.h"
#include "phy/spatial/space_time_matrix.h"

#include <mutex>

namespace gr::mumimo {

namespace {

using namespace blocks;

class space_time_precoder_impl : public space_time_precoder
{
public:
    space_time_precoder_impl(int antennas, int streams, size_t block, size_t sent)
        : gr::block("space_time_precoder", io_signature::make(streams, streams + 1, sizeof(cf)),
                    complex_ports(antennas)),
          d_out{static_cast<size_t>(antennas), sent}, d_in{static_cast<size_t>(streams), block}
    {
        set_output_multiple(static_cast<int>(sent));
        set_relative_rate(sent, block);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_weights(const std::vector<cf>& forward) override
    {
        auto weights = std::make_shared<phy::space_time_matrix>(d_out, d_in, forward);
        const std::lock_guard lock(d_mutex);
        d_weights = std::move(weights);
    }

    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_in.length);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        const size_t held = *std::min_element(available.begin(), available.end());
        size_t count = std::min(held / d_in.length, room / d_out.length);
        get_tags_in_window(d_tags, 0, 0, count * d_in.length, frame_key());
        for (const tag_t& tag : d_tags) {
            const size_t block = (tag.offset - nitems_read(0)) / d_in.length;
            if (block == 0)
                start_frame(tag);
            else
                count = std::min(count, block);
        }
        if (d_weights)
            d_weights->apply(samples(in), samples(out), count);
        else
            for (void* port : out)
                std::fill_n(static_cast<cf*>(port), count * d_out.length, cf());
        consume_each(static_cast<int>(count * d_in.length));
        return static_cast<int>(count * d_out.length);
    }

private:
    void start_frame(const tag_t& tag)
    {
        add_item_tag(0, nitems_written(0), tag.key, tag.value);
        const auto frame = unwrap<phy::frame_plan>(tag.value);
        d_weights = frame ? frame->space_time : nullptr;
        if (d_weights && !(d_weights->output() == d_out && d_weights->input() == d_in)) {
            d_misfits.add(d_logger, "ignored a plan: give this block the link's antennas, "
                                    "streams, block and redundancy");
            d_weights = nullptr;
        }
    }

    phy::space_time_matrix::side d_out;
    phy::space_time_matrix::side d_in;
    std::mutex d_mutex;
    std::shared_ptr<const phy::space_time_matrix> d_weights;
    std::vector<tag_t> d_tags;
    fault_counter d_misfits;
};

} // namespace

space_time_precoder::sptr space_time_precoder::make(int antennas, int streams, int block,
                                                    int redundancy)
{
    require_range("antennas", antennas, 1, link_config::max_tx_antennas);
    require_range("streams", streams, 1, link_config::max_streams);
    require_range("block", block, 1, link_config::max_block);
    require_range("redundancy", redundancy, 1, link_config::max_block);
    return gnuradio::make_block_sptr<space_time_precoder_impl>(antennas, streams, block,
                                                               block + redundancy - 1);
}

} // namespace gr::mumimo
