// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"
#include "phy/frame/plan.h"

namespace gr::mumimo::phy {

/// The transmit side of a scheme:  v[j] = modulo(s[j] - sum of feedback[j][i] v[i] over i < j),
/// x = forward v + common s_common.  A stream with no feedback skips the modulo.
class precoding
{
public:
    /// forward[tone][antenna][stream], feedback[tone][stream][stream] and common[tone][antenna].
    /// The last two may be empty.
    precoding(size_t antennas, size_t streams, size_t tones, const std::vector<cf>& forward,
              const std::vector<cf>& feedback, const std::vector<cf>& common);

    /// A frame's, from forward[row][antenna][stream], with the common stream last, and from
    /// feedback[row][stream][stream] if there is any. `smooth` ones are interpolated within
    /// subbands. The encoder does its cancelling, so apply() does none.
    precoding(const frame_grid& grid, bool smooth, const std::vector<cf>& forward,
              const std::vector<cf>& feedback);

    size_t antennas() const { return d_forward.outputs(); }
    size_t streams() const { return d_cancel.size(); }
    size_t tones() const { return d_tones; }
    bool has_common() const { return d_forward.inputs() > streams(); }
    /// Where there is one tone, it stands for all.
    cf feedback(size_t tone, size_t stream, size_t earlier) const
    {
        if (d_feedback.empty())
            return {};
        return d_feedback[((tone < d_tones ? tone : 0) * streams() + stream) * streams() + earlier];
    }

    /// Gives -alphas[tone] times the sum of feedback[stream][i] in[i] over i < stream.
    kernels::tone_matrix canceller(size_t stream, const std::vector<float>& alphas) const;

    /// `in` holds streams() inputs, then the common one if there is one. Sample n lies on tone
    /// (first_tone + n) mod tones().
    void apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone,
               volk::vector<cf>& scratch) const;

    /// As apply(), without feedback or modulo.
    void apply_forward(const cf* const* in, cf* const* out, size_t count, size_t first_tone) const
    {
        d_forward.apply(in, out, count, first_tone);
    }

private:
    size_t d_tones;
    bool d_successive = false;
    std::vector<cf> d_feedback;
    kernels::tone_matrix d_forward;
    std::vector<kernels::tone_matrix> d_cancel; // with no inputs where a stream has no feedback
};

/// A plan that sends nothing but sounding.
frame_plan idle_plan(const frame_grid& grid);

} // namespace gr::mumimo::phy
