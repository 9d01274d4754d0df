// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/tone_matrix.h"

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

    size_t antennas() const { return d_forward.outputs(); }
    size_t streams() const { return d_cancel.size(); }
    size_t tones() const { return d_tones; }
    bool has_common() const { return d_forward.inputs() > streams(); }
    bool wraps(size_t stream) const { return d_cancel[stream].inputs() != 0; }

    /// `in` holds streams() inputs, then the common one if there is one. Sample n lies on tone
    /// (first_tone + n) mod tones().
    void apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone,
               volk::vector<cf>& scratch) const;

    /// For a stream that wraps: out = in[stream] - sum of feedback[stream][i] in[i] over i <
    /// stream.
    void cancel(size_t stream, const cf* const* in, cf* out, size_t count) const
    {
        d_cancel[stream].apply(in, &out, count);
    }

    /// As apply(), without feedback or modulo.
    void apply_forward(const cf* const* in, cf* const* out, size_t count, size_t first_tone) const
    {
        d_forward.apply(in, out, count, first_tone);
    }

private:
    void set_feedback(const std::vector<cf>& feedback);

    size_t d_tones;
    bool d_successive = false;
    kernels::tone_matrix d_forward;
    std::vector<kernels::tone_matrix> d_cancel; // stream j from inputs v[0..j - 1] and s[j]
};

} // namespace gr::mumimo::phy
