// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <memory>

namespace gr::mumimo::coding {

/// A channel code whose every message has many words, spread over all space so that one is near
/// any target. Its unit of length is its own.
class coset_code
{
public:
    struct size {
        size_t length;
        int half_bits; ///< the rate in half bits per sample: 1, 2 or 4
        size_t message_bits() const { return length * half_bits / 2; }
    };

    virtual ~coset_code() = default;

    /// Shifting any sample by this leads to a word of the same message.
    virtual float period() const = 0;
    /// The mean square of what approach() gives for uniform targets.
    virtual float distortion() const = 0;

    /// Replaces each target by the step from it to a near word of the message.
    virtual void approach(const uint8_t* message, float* targets) = 0;
    virtual void decode(const float* samples, float variance, uint8_t* message) = 0;
};

enum class layers {
    modulo,    ///< a fraction_code alone
    regular,   ///< and a trellis quantiser, whose syndrome code gives each sample's whole part
    irregular, ///< the same with long_ldpc, and words of several sizes on the syndrome
};
std::unique_ptr<coset_code> make_layered_code(coset_code::size size, layers kind, bool plain);

/// The nested turbo code of Uppal, Stankovic and Xiong. `share` of the samples come from the second
/// branch, which the quantiser heeds only if it is `turbo_like`.
std::unique_ptr<coset_code> make_nested_turbo_code(coset_code::size size, double share,
                                                   bool turbo_like, bool plain);

} // namespace gr::mumimo::coding
