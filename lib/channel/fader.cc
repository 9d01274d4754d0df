// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fader.h"

#include "kernels/fir.h"
#include "kernels/require.h"

#include <algorithm>

namespace gr::mumimo::channel {

namespace {

constexpr size_t piece = 512; // keeps all the inputs in the first caches
constexpr size_t max_taps = 2048;

} // namespace

fader::fader(size_t outputs, size_t inputs, std::vector<cf> components,
             std::vector<double> dopplers)
    : d_outputs(outputs), d_inputs(inputs), d_components(std::move(components)),
      d_dopplers(std::move(dopplers)), d_from(inputs), d_to(outputs)
{
    const size_t filters = d_dopplers.size() * outputs * inputs;
    require(filters != 0 && d_components.size() % filters == 0,
            "taps must have the shape [component, rx, tx, tap]");
    d_length = d_components.size() / filters;
    require_range<size_t>("the number of taps", d_length, 1, max_taps);
    require_weights("taps", d_components, filters * d_length);
    double fastest = 0;
    for (const double doppler : d_dopplers) {
        require_range("doppler, in cycles per sample,", doppler, -0.01, 0.01);
        fastest = std::max(fastest, std::abs(doppler));
    }
    // Steps of 0.01 radians leave an error near -53 dB.
    d_hold =
        32 * static_cast<uint64_t>(std::clamp(0.01 / (2 * pi * fastest + 1e-30) / 32, 1., 1e9));
    d_taps.resize(outputs * inputs * d_length);
    d_history.assign(inputs, std::vector<cf>(d_length - 1 + piece));
}

void fader::update_taps()
{
    const double middle = static_cast<double>(d_time) + static_cast<double>(d_hold - 1) / 2;
    std::fill(d_taps.begin(), d_taps.end(), cf());
    for (size_t m = 0; m < d_dopplers.size(); ++m) {
        const cf turn = phasor(2 * pi * d_dopplers[m] * middle);
        const cf* component = &d_components[m * d_taps.size()];
        for (size_t i = 0; i < d_taps.size(); ++i)
            d_taps[i] += turn * component[i];
    }
}

void fader::filter(const cf* const* in, cf* const* out, size_t count)
{
    const size_t memory = d_length - 1;
    for (size_t done = 0; done < count;) {
        if (d_time % d_hold == 0)
            update_taps();
        const size_t part = std::min<size_t>({piece, count - done, d_hold - d_time % d_hold});
        for (size_t i = 0; i < d_inputs; ++i) {
            std::copy_n(in[i] + done, part, &d_history[i][memory]);
            d_from[i] = d_history[i].data();
        }
        for (size_t o = 0; o < d_outputs; ++o)
            d_to[o] = out[o] + done;
        kernels::matrix_fir(d_taps.data(), d_outputs, d_inputs, d_length, d_from.data(),
                            d_to.data(), part);
        for (std::vector<cf>& history : d_history)
            std::copy_n(history.data() + part, memory, history.data());
        done += part;
        d_time += part;
    }
}

} // namespace gr::mumimo::channel
