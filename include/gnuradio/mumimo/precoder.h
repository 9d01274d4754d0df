// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/api.h>
#include <gnuradio/sync_block.h>

namespace gr::mumimo {

/// Maps streams to antennas, with its own matrices on each tone:
/// v[j] = modulo(s[j] - sum of feedback[j][i] v[i] over i < j), x = forward v + common s_common.
/// A stream with no feedback skips the modulo, whose period is sqrt(6).
///
/// Behind a Frame Encoder it follows each frame's plan. On plain streams, sample n lies on tone
/// n mod tones of the last set_weights(); before that, stream j goes to antenna j.
class MUMIMO_API precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /// \param common adds a last input for the common stream
    static sptr make(int antennas, int streams, bool common = false);

    /// forward[tone][antenna][stream], feedback[tone][stream][stream] and common[tone][antenna];
    /// the last two may be empty. They take effect on all antennas at once, at the next tone 0.
    virtual void set_weights(size_t tones, const std::vector<gr_complex>& forward,
                             const std::vector<gr_complex>& feedback,
                             const std::vector<gr_complex>& common) = 0;
};

} // namespace gr::mumimo
