// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_tags.h"

namespace gr::mumimo::blocks {

/// A block that turns each frame of `taken` items into one of `given` items. Declaring both makes
/// the scheduler size the buffers on either side for two frames.
template <class Base>
class frame_block : public Base
{
public:
    void forecast(int /*items*/, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_taken);
    }

    int general_work(int /*room*/, gr_vector_int& /*available*/, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        this->get_tags_in_window(d_tags, 0, 0, 1, frame_key());
        process(d_tags, samples(in), samples(out));
        this->consume_each(d_taken);
        return this->output_multiple();
    }

protected:
    void set_frame(size_t taken, size_t given)
    {
        d_taken = static_cast<int>(taken);
        this->set_output_multiple(static_cast<int>(given));
        this->set_relative_rate(given, taken);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    /// `tags` holds the frame's own tag, if it has one.
    virtual void process(const std::vector<tag_t>& tags, const cf* const* in, cf* const* out) = 0;

private:
    int d_taken = 1;
    std::vector<tag_t> d_tags;
};

} // namespace gr::mumimo::blocks
