// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/dirty_paper_config.h>

namespace gr::mumimo {

/// Codes bits onto samples of unit power, so that known interference does them no harm.
///
/// Input 0 takes one bit in each byte. Input 1 takes the interference as it will reach the
/// decoder; the kind "ttcm" has no such input. With `complex`, I and Q are a codeword each, and
/// twice the bits are taken. Only whole codewords are sent.
class MUMIMO_API dpc_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dpc_encoder>;

    /// \param noise the variance at the decoder, over the signal's power. Both ends must agree on
    /// it.
    static sptr make(const dirty_paper_config& code, double noise, bool complex = false);

    /// From the next codeword on.
    virtual void set_noise(double noise) = 0;
};

} // namespace gr::mumimo
