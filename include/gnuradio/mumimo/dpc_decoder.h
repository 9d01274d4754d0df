// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/mumimo/dirty_paper_config.h>

namespace gr::mumimo {

/// Turns a DPC Encoder's samples, plus interference and noise, back into bits, one in each byte.
/// The samples must arrive with unit gain, and the first must begin a codeword.
class MUMIMO_API dpc_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dpc_decoder>;

    /// The arguments are the encoder's.
    static sptr make(const dirty_paper_config& code, double noise, bool complex = false);

    /// From the next codeword on.
    virtual void set_noise(double noise) = 0;
};

} // namespace gr::mumimo
