// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fader.h"

#include "kernels/fir.h"
#include "kernels/require.h"

#include <algorithm>

namespace gr::mumimo::channel {

namespace {

constexpr uint64_t grain = 48;  // samples that fill the filter's tiles
constexpr uint64_t stretch = 8; // holds on one straight line, which errs by under -60 dB
constexpr size_t max_taps = 2048;

size_t length_of(size_t filters, const std::vector<cf>& components)
{
    require(filters != 0 && components.size() % filters == 0,
            "taps must have the shape [component, rx, tx, tap]");
    require_range<size_t>("the number of taps", components.size() / filters, 1, max_taps);
    require_weights("taps", components, components.size());
    return components.size() / filters;
}

} // namespace

fader::fader(size_t outputs, size_t inputs, std::vector<cf> components,
             std::vector<double> dopplers)
    : d_components(std::move(components)), d_dopplers(std::move(dopplers)),
      d_filter(outputs, inputs, length_of(d_dopplers.size() * outputs * inputs, d_components)),
      d_from(inputs), d_to(outputs)
{
    double fastest = 0;
    for (const double doppler : d_dopplers) {
        require_range("doppler, in cycles per sample,", doppler, -0.01, 0.01);
        fastest = std::max(fastest, std::abs(doppler));
    }
    // Steps of 0.01 radians leave an error near -53 dB.
    d_hold = grain *
             static_cast<uint64_t>(std::clamp(0.01 / (2 * pi * fastest + 1e-30) / grain, 1., 1e9));
    d_taps.resize(d_components.size() / d_dopplers.size());
    taps_at(0, d_after);
}

/// In the middle of a hold.
void fader::taps_at(uint64_t step, std::vector<float>& parts)
{
    const double middle = (static_cast<double>(step) + 0.5) * static_cast<double>(d_hold) - 0.5;
    std::vector<cf> turns;
    std::vector<const cf*> components;
    for (size_t m = 0; m < d_dopplers.size(); ++m) {
        turns.push_back(phasor(2 * pi * d_dopplers[m] * middle));
        components.push_back(&d_components[m * d_taps.size()]);
    }
    cf* taps = d_taps.data();
    kernels::matrix_fir(turns.data(), 1, turns.size(), 1, components.data(), &taps, d_taps.size());
    d_filter.split(taps, parts);
}

void fader::update_taps()
{
    const uint64_t step = d_time / d_hold;
    // The shortest hold may turn further than it should, and then each gets exact taps.
    const uint64_t span = d_hold > grain ? stretch : 1;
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
