// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/sync/image_canceller.h"

#include "kernels/correlate.h"

namespace gr::mumimo::phy {

namespace {

constexpr double memory = 5e5; // samples
constexpr double largest_image = 0.2;

} // namespace

void image_canceller::apply(cf* samples, size_t count) const
{
    const cf image = d_applied;
    if (image != cf())
        for (size_t n = 0; n < count; ++n)
            samples[n] -= image * std::conj(samples[n]);
}

void image_canceller::measure(const cf* samples, size_t count)
{
    cf squares;
    for (size_t n = 0; n < count; ++n)
        squares += samples[n] * samples[n];
    d_squares += squares;
    d_energy += kernels::correlate(samples, samples, count).real();
    d_count += static_cast<double>(count);
}

void image_canceller::end_frame(float least_power)
{
    const double energy = std::exchange(d_energy, 0);
    const double count = std::exchange(d_count, 0);
    const cd seen = cd(d_applied) + std::exchange(d_squares, {}) / (2 * energy);
    // No mixer is worse. That would be BPSK on a single carrier.
    if (!(energy > least_power * count && std::abs(seen) < largest_image))
        return;
    d_remembered = std::min(d_remembered + count, std::max(memory, count));
    d_image += (seen - d_image) * (count / d_remembered);
    d_applied = squared(d_image) * d_remembered > 10 ? cf(d_image) : cf();
}

} // namespace gr::mumimo::phy
