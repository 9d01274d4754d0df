// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/mumimo/dirty_paper_config.h>

#include "kernels/types.h"

#include <memory>

namespace gr::mumimo::coding {

/// Codes bits, one to a byte, onto real samples of unit power, so that interference which the
/// encoder knows does no harm. Both ends give the variance of the noise.
class dirty_paper_code
{
public:
    /// With `plain`, the trellises are searched by the scalar reference.
    static std::unique_ptr<dirty_paper_code> make(const dirty_paper_config& config,
                                                  bool plain = false);
    static void check_noise(double noise);

    virtual ~dirty_paper_code() = default;

    virtual void encode(const uint8_t* bits, const double* interference, double noise,
                        double* samples) = 0;
    virtual void decode(const double* samples, double noise, uint8_t* bits) = 0;
};

/// TTCM on PAM, for the user that is encoded first. It does not read `interference`.
std::unique_ptr<dirty_paper_code> make_ttcm(const dirty_paper_config& config, bool plain);

} // namespace gr::mumimo::coding
