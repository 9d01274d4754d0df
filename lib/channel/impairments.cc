// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/impairments.h"

#include "kernels/elementwise.h"
#include "kernels/require.h"

#include <limits>

namespace gr::mumimo::channel {

void amplify(const cf* in, float saturation, cf* out, size_t count)
{
    const double scale = 1.0 / saturation;
    for (size_t n = 0; n < count; ++n) {
        const double drive = scale * squared(in[n]);
        out[n] = in[n] / std::sqrt(static_cast<float>(std::sqrt(1 + drive * drive)));
    }
}

mixer::mixer(const user_radio& radio, uint64_t seed)
    : d_radio(radio), d_random(seed), d_memory(std::exp(-2 * pi * radio.phase_corner))
{
    require_range("image", radio.image, 0.0F, 1.0F);
    require_range("phase_noise", radio.phase_noise, 0.0F, 1.0F);
    require_range("phase_corner", radio.phase_corner, 0.0, 1e6);
    require_range("dc", radio.dc, 0.0F, std::numeric_limits<float>::max());
    const auto draw = [this] {
        cf value;
        d_random.add(&value, 2, 1);
        return value;
    };
    d_phase = std::sqrt(radio.phase_noise) * draw().real();
    for (int r = 0; r < radio.antennas; ++r) {
        d_images.push_back(std::sqrt(radio.image) * phasor(std::arg(draw())));
        d_offsets.push_back(std::sqrt(radio.dc) * phasor(std::arg(draw())));
    }
}

/// White noise through one pole, as a phase-locked loop leaves it.
void mixer::add_phase_noise(cf* const* samples, size_t count)
{
    d_turns.assign(count, cf());
    const double variance = d_radio.phase_noise * (1 - d_memory * d_memory);
    d_random.add(d_turns.data(), static_cast<float>(2 * variance), count);
    for (cf& turn : d_turns) {
        d_phase = d_memory * d_phase + turn.real();
        turn = std::polar(1.0F, static_cast<float>(d_phase));
    }
    for (size_t r = 0; r < d_images.size(); ++r)
        kernels::multiply(samples[r], d_turns.data(), samples[r], count);
}

void mixer::mix(cf* const* samples, size_t count)
{
    if (d_radio.phase_noise > 0)
        add_phase_noise(samples, count);
    if ((d_radio.image == 0 && d_radio.dc == 0) || !(std::abs(d_radio.lo_offset) < 0.5))
        return;
    // DC lies at the LO, and the image is mirrored about it.
    const cd step = std::polar(1.0, 2 * pi * d_radio.lo_offset);
    d_turns.resize(count);
    for (cf& turn : d_turns) {
        turn = cf(d_lo);
        if (d_radio.lo_offset != 0)
            d_lo *= step;
    }
    for (size_t r = 0; r < d_images.size(); ++r)
        for (size_t n = 0; n < count; ++n) {
            const cf lo = d_turns[n];
            samples[r][n] += lo * (d_images[r] * lo * std::conj(samples[r][n]) + d_offsets[r]);
        }
}

} // namespace gr::mumimo::channel
