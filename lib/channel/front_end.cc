// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/front_end.h"

#include <gnuradio/mumimo/link_config.h>

#include "kernels/elementwise.h"
#include "kernels/fir.h"
#include "kernels/require.h"

#include <algorithm>
#include <limits>

namespace gr::mumimo::channel {

namespace {

constexpr size_t phases = 256;
constexpr int64_t memory = front_end::taps + 1; // one spare, for a clock that slips backwards

/// A Kaiser-windowed sinc at `phases` points per sample. It is flat to 7/16 of the sample rate.
const std::vector<float>& pulse()
{
    static const std::vector<float> table = [] {
        constexpr double beta = 6.2;
        constexpr double half = front_end::taps / 2.0;
        std::vector<float> values(front_end::taps * phases + 2);
        for (size_t i = 0; i <= front_end::taps * phases; ++i) {
            const double t = static_cast<double>(i) / phases - half;
            const double window =
                std::cyl_bessel_i(0, beta * std::sqrt(1 - t * t / (half * half))) /
                std::cyl_bessel_i(0, beta);
            values[i] = static_cast<float>(window * (t == 0 ? 1 : std::sin(pi * t) / (pi * t)));
        }
        return values;
    }();
    return table;
}

const user_radio& checked(const user_radio& radio)
{
    require_range("a user's antennas", radio.antennas, 1, link_config::max_rx_antennas);
    require_range("noise", radio.noise, 0.0F, std::numeric_limits<float>::max());
    require_range("delay", radio.delay, 0, user_radio::max_delay);
    require_range("clock_ppm", radio.clock_ppm, -user_radio::max_clock_ppm,
                  user_radio::max_clock_ppm);
    require_range("carrier_offset", radio.carrier_offset, -0.5, 0.5);
    return radio;
}

} // namespace

front_end::front_end(const user_radio& radio, uint64_t seed)
    : d_radio(checked(radio)), d_drift(1 / (1 + 1e-6 * radio.clock_ppm) - 1), d_segment(256),
      d_mixer(radio, ~seed), d_filter(taps), d_first(-memory)
{
    // Within a segment the clock may drift by 1/500 of a sample: an error near -60 dB.
    while (d_segment > 16 && std::abs(d_drift) * static_cast<double>(d_segment) > 2e-3)
        d_segment /= 2;
    d_waiting.assign(radio.antennas, std::vector<cf>(memory + radio.delay));
    for (int r = 0; r < radio.antennas; ++r)
        d_noise.emplace_back(seed * link_config::max_rx_antennas + r);
    for (size_t n = 0; n < d_segment; ++n)
        d_ramp.push_back(phasor(2 * pi * radio.carrier_offset * static_cast<double>(n)));
    start_segment();
}

cf* front_end::append(size_t antenna, size_t count)
{
    std::vector<cf>& waiting = d_waiting[antenna];
    waiting.resize(waiting.size() + count);
    return waiting.data() + waiting.size() - count;
}

void front_end::start_segment()
{
    const auto start = static_cast<double>(d_outputs);
    d_turn = phasor(2 * pi * d_radio.carrier_offset * start);
    const double ahead = d_drift * (start + static_cast<double>(d_segment - 1) / 2);
    d_slip = static_cast<int64_t>(std::floor(ahead));
    const double place = (ahead - std::floor(ahead)) * phases;
    const auto phase = static_cast<size_t>(place);
    const auto between = static_cast<float>(place - std::floor(place));
    const std::vector<float>& table = pulse();
    for (size_t l = 0; l < taps; ++l)
        d_filter[l] =
            (1 - between) * table[l * phases + phase] + between * table[l * phases + phase + 1];
}

size_t front_end::sample(size_t count, cf* const* out)
{
    d_inputs += static_cast<int64_t>(count);
    size_t done = 0;
    while (d_outputs + d_slip < d_inputs) {
        const size_t offset = d_outputs % d_segment;
        const size_t part = std::min<size_t>(d_segment - offset, d_inputs - d_outputs - d_slip);
        for (size_t r = 0; r < antennas(); ++r) {
            const cf* from = &d_waiting[r][d_outputs + d_slip - d_first];
            cf* to = out[r] + done;
            if (d_drift != 0) {
                from -= taps - 1;
                kernels::matrix_fir(d_filter.data(), 1, 1, taps, &from, &to, part);
                from = to;
            }
            kernels::multiply(from, &d_ramp[offset], d_turn, to, part);
        }
        done += part;
        d_outputs += static_cast<int64_t>(part);
        if (d_outputs % d_segment == 0)
            start_segment();
    }
    const int64_t spent = d_outputs + d_slip - memory - d_first;
    const bool trim = 2 * spent > static_cast<int64_t>(d_waiting[0].size());
    for (size_t r = 0; r < antennas(); ++r) {
        if (d_radio.noise > 0)
            d_noise[r].add(out[r], d_radio.noise, done);
        if (trim)
            d_waiting[r].erase(d_waiting[r].begin(), d_waiting[r].begin() + spent);
    }
    d_mixer.mix(out, done);
    d_first += trim ? spent : 0;
    return done;
}

} // namespace gr::mumimo::channel
