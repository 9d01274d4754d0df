// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fader.h"

#include "kernels/require.h"

#include <algorithm>

namespace gr::mumimo::channel {

namespace {

constexpr uint64_t stretch = 8; // holds on one straight line, which errs by under -60 dB
constexpr size_t max_taps = 2048;

size_t length_of(size_t filters, size_t taps)
{
    require(filters != 0 && taps % filters == 0,
            "taps must have the shape [component, rx, tx, tap]");
    require_range<size_t>("the number of taps", taps / filters, 1, max_taps);
    return taps / filters;
}

} // namespace

fader::fader(size_t outputs, size_t inputs, std::vector<cf> components,
             std::vector<double> dopplers, std::vector<double> times)
    : d_trajectory(std::move(components), std::move(dopplers), std::move(times)),
      d_hold(d_trajectory.hold()), d_taps(d_trajectory.size()),
      d_filter(outputs, inputs, length_of(outputs * inputs, d_taps.size())), d_from(inputs),
      d_to(outputs)
{
    taps_at(0, d_after);
}

void fader::taps_at(uint64_t step, std::vector<float>& parts)
{
    d_trajectory.at(step, d_taps.data());
    d_filter.split(d_taps.data(), parts);
}

void fader::update_taps()
{
    const uint64_t step = d_time / d_hold;
    // The shortest hold may turn further than it should, and then each gets exact taps.
    const uint64_t span = d_hold > trajectory::grain ? stretch : 1;
    if (step % span == 0) {
        std::swap(d_before, d_after);
        taps_at(step + span, d_after);
    }
    d_filter.set_taps(d_before, d_after,
                      static_cast<float>(step % span) / static_cast<float>(span));
}

void fader::filter(const cf* const* in, cf* const* out, size_t count)
{
    for (size_t done = 0; done < count;) {
        if (d_time % d_hold == 0)
            update_taps();
        const size_t part =
            std::min<size_t>({kernels::split_fir::piece, count - done, d_hold - d_time % d_hold});
        for (size_t i = 0; i < d_from.size(); ++i)
            d_from[i] = in[i] + done;
        for (size_t o = 0; o < d_to.size(); ++o)
            d_to[o] = out[o] + done;
        d_filter.filter(d_from.data(), d_to.data(), part);
        done += part;
        d_time += part;
    }
}

} // namespace gr::mumimo::channel
