// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/power_meter.h"

#include <gnuradio/mumimo/link_config.h>

#include "kernels/elementwise.h"
#include "kernels/require.h"

#include <algorithm>
#include <numeric>

namespace gr::mumimo::channel {

namespace {

constexpr size_t meter_lanes = 256; // sample n of a frame adds to sum n % meter_lanes

} // namespace

power_meter::power_meter(size_t antennas, size_t frame_samples)
    : d_frame_samples(frame_samples), d_squares(antennas, std::vector<float>(2 * meter_lanes)),
      d_energies(1, std::vector<double>(antennas))
{
    require_range<size_t>("frame_samples", frame_samples, 1, link_config::max_frame_samples);
}

void power_meter::add(const cf* const* samples, size_t count)
{
    for (size_t done = 0; done < count;) {
        const size_t place = d_samples % d_frame_samples;
        const size_t lane = place % meter_lanes;
        const size_t part = std::min({count - done, meter_lanes - lane, d_frame_samples - place});
        for (size_t t = 0; t < d_squares.size(); ++t)
            kernels::accumulate_squares(samples[t] + done, &d_squares[t][2 * lane], part);
        done += part;
        d_samples += part;
        if (place + part < d_frame_samples)
            continue;
        d_energies.push_back(energies());
        if (d_energies.size() > kept_frames)
            d_energies.pop_front();
        for (std::vector<float>& sums : d_squares)
            std::fill(sums.begin(), sums.end(), 0.0F);
    }
}

std::vector<double> power_meter::energies() const
{
    std::vector<double> sums = d_energies.back();
    for (size_t t = 0; t < sums.size(); ++t)
        sums[t] += std::accumulate(d_squares[t].begin(), d_squares[t].end(), 0.0);
    return sums;
}

std::vector<double> power_meter::mean(uint64_t frames) const
{
    const uint64_t whole = d_samples / d_frame_samples;
    std::vector<double> sums = energies();
    uint64_t samples = d_samples;
    if (frames <= whole) {
        const uint64_t back = std::min<uint64_t>(whole - frames, d_energies.size() - 1);
        sums = d_energies[d_energies.size() - 1 - back];
        samples = (whole - back) * d_frame_samples;
    }
    for (double& sum : sums)
        sum /= static_cast<double>(std::max<uint64_t>(samples, 1));
    return sums;
}

} // namespace gr::mumimo::channel
