// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/mumimo/precoder.h>

#include "blocks/frame_tags.h"
#include "phy/spatial/precoding.h"

#include <mutex>

namespace gr::mumimo {

namespace {

using namespace blocks;

class precoder_impl : public precoder
{
public:
    precoder_impl(size_t antennas, size_t streams, bool common)
        : gr::sync_block("precoder", complex_ports(streams + (common ? 1 : 0)),
                         complex_ports(antennas)),
          d_streams(streams), d_in(streams + (common ? 1 : 0)), d_out(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
        std::vector<cf> forward(antennas * streams);
        for (size_t j = 0; j < std::min(antennas, streams); ++j)
            forward[j * streams + j] = 1;
        const std::vector<cf> none;
        d_now = std::make_shared<phy::precoding>(antennas, streams, 1, forward, none, none);
    }

    void set_weights(size_t tones, const std::vector<cf>& forward, const std::vector<cf>& feedback,
                     const std::vector<cf>& common) override
    {
        auto next = std::make_shared<phy::precoding>(d_out.size(), d_streams, tones, forward,
                                                     feedback, common);
        require(fits(*next), "common needs a Precoder that was made with a common input");
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    int work(int items, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const uint64_t first = nitems_read(0);
        get_tags_in_window(d_tags, 0, 0, items);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        size_t done = 0;
        for (const tag_t& tag : d_tags) {
            if (const auto frame = unwrap<phy::frame_plan>(tag.value)) {
                run(samples(in), samples(out), done, tag.offset - first);
                done = tag.offset - first;
                start_frame(*frame);
            }
            for (size_t t = 0; t < (tag.key == frame_key() ? 1 : d_out.size()); ++t)
                add_item_tag(t, tag);
        }
        run(samples(in), samples(out), done, items);
        return items;
    }

private:
    bool fits(const phy::precoding& weights) const
    {
        return weights.antennas() == d_out.size() && weights.streams() == d_streams &&
               (!weights.has_common() || d_in.size() > d_streams);
    }

    void start_frame(const phy::frame_plan& frame)
    {
        d_tone = 0;
        d_planned = true;
        if (fits(*frame.weights))
            d_now = frame.weights;
        else
            d_misfits.add(d_logger, "ignored a plan: give this block the link's antennas and "
                                    "streams, and a common input");
    }

    void run(const cf* const* in, cf* const* out, size_t done, size_t end)
    {
        while (done < end) {
            size_t part = end - done;
            {
                const std::lock_guard lock(d_mutex);
                if (d_next && d_tone == 0) {
                    d_now = std::exchange(d_next, nullptr);
                    d_planned = false;
                } else if (d_next) {
                    part = std::min(part, d_now->tones() - d_tone);
                }
            }
            for (size_t j = 0; j < d_in.size(); ++j)
                d_in[j] = in[j] + done;
            for (size_t t = 0; t < d_out.size(); ++t)
                d_out[t] = out[t] + done;
            if (d_planned)
                d_now->apply_forward(d_in.data(), d_out.data(), part, d_tone);
            else
                d_now->apply(d_in.data(), d_out.data(), part, d_tone, d_scratch);
            d_tone = (d_tone + part) % d_now->tones();
            done += part;
        }
    }

    size_t d_streams;
    std::vector<const cf*> d_in;
    std::vector<cf*> d_out;
    std::shared_ptr<const phy::precoding> d_now;
    std::mutex d_mutex;
    std::shared_ptr<const phy::precoding> d_next;
    size_t d_tone = 0;
    bool d_planned = false; // by a Frame Encoder, which has done the cancelling
    volk::vector<cf> d_scratch;
    std::vector<tag_t> d_tags;
    fault_counter d_misfits;
};

} // namespace

precoder::sptr precoder::make(int antennas, int streams, bool common)
{
    require_range("antennas", antennas, 1, link_config::max_tx_antennas);
    require_range("streams", streams, 1, link_config::max_streams);
    return gnuradio::make_block_sptr<precoder_impl>(antennas, streams, common);
}

} // namespace gr::mumimo
