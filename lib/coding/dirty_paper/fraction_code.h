// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <memory>

namespace gr::mumimo::coding {

/// An LDPC code on Gray-coded PAM whose points share out a period of 1.
class fraction_code
{
public:
    struct size {
        size_t length;
        int pam_bits;
        size_t message_bits;
    };

    virtual ~fraction_code() = default;

    virtual void encode(const uint8_t* message, float* points) = 0;
    virtual void decode(const float* samples, float variance, uint8_t* message) = 0;
};

/// Blocks of 5G NR, decoded by min-sum.
std::unique_ptr<fraction_code> make_standard_fractions(fraction_code::size size);
/// One long_ldpc, on 1 or 2 bits to a sample.
std::unique_ptr<fraction_code> make_long_fractions(fraction_code::size size);

} // namespace gr::mumimo::coding
