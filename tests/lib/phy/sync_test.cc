// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frames.h"

#include "channel/front_end.h"

namespace gr::mumimo::phy {

namespace {

using event = frame_finder::event;

const frame_grid& small()
{
    static const frame_grid grid(link_config(1, {1}, 64, {}, 20e6, 40));
    return grid;
}

signal stream_of(const frame_grid& grid, size_t frames)
{
    return frames_of(grid, frames, draws().normals(1, grid.precoded_cells()))[0];
}

signal through(const user_radio& radio, signal samples)
{
    samples.resize(samples.size() + 64 + radio.delay);
    channel::front_end front(radio, 1);
    std::copy(samples.begin(), samples.end(), front.append(0, samples.size()));
    signals out(1, signal(channel::front_end::most_outputs(samples.size())));
    out[0].resize(front.sample(samples.size(), pointers(out).data()));
    return out[0];
}

} // namespace

TEST(sync, finds_every_gapless_frame_under_clock_drift_and_measures_the_drift)
{
    for (const double ppm : {-80.0, 80.0}) {
        const heard got =
            listen(small(), {through({1, 0.003F, 5, ppm, -ppm * 3e-4}, stream_of(small(), 30))});
        ASSERT_EQ(got.frames.size(), 30U);
        for (size_t n = 0; n < 30; ++n) {
            const frame_sync& sync = got.frames[n].sync;
            EXPECT_EQ(got.frames[n].header.frame, n);
            const auto sent = static_cast<double>(5 + 16 + n * small().frame_length);
            EXPECT_NEAR(sync.start, sent * (1 + 1e-6 * ppm), 1);
            EXPECT_NEAR(sync.carrier_offset, -ppm * 3e-4, 1e-6);
            EXPECT_NEAR(sync.clock_ppm, ppm, 5);
            EXPECT_NEAR(sync.noise, 0.003, 0.001);
        }
    }
}

TEST(sync, gives_the_same_output_however_the_samples_are_cut)
{
    const signal samples = through({1, 0.1F, 100, 20, 0.001}, stream_of(small(), 4));
    const heard whole = listen(small(), {samples}, 100'000);
    ASSERT_EQ(whole.frames.size(), 4U);
    for (const size_t most : {3, 700}) {
        const heard cut = listen(small(), {samples}, most);
        EXPECT_EQ(cut.events, whole.events);
        EXPECT_EQ(cut.last_cells, whole.last_cells);
    }
}

TEST(sync, ignores_noise_dc_a_tone_zeros_and_nan_then_finds_the_frame)
{
    signal samples = draws().normal(100'000);
    samples.insert(samples.end(), 5000, cf(3, 1));
    for (const double cycles : {1 / 16.0, 1 / 32.0, 0.1234})
        for (int n = 0; n < 5000; ++n)
            samples.push_back(phasor(2 * pi * cycles * n));
    samples.insert(samples.end(), 100, cf(NAN, INFINITY));
    samples.insert(samples.end(), 5000, cf());
    const size_t start = samples.size();
    const signal frame = stream_of(small(), 1);
    samples.insert(samples.end(), frame.begin(), frame.end());
    const heard got = listen(small(), {samples});
    EXPECT_EQ(std::count(got.events.begin(), got.events.end(), event::frame), 1);
    ASSERT_EQ(got.frames.size(), 1U);
    EXPECT_EQ(got.frames[0].sync.start, start);
}

TEST(sync, tells_of_a_frame_cut_short_and_takes_the_next)
{
    signal samples = stream_of(small(), 3);
    const auto length = static_cast<std::ptrdiff_t>(small().frame_length);
    samples.erase(samples.begin() + length + 2000, samples.begin() + 2 * length);
    const heard got = listen(small(), {samples});
    EXPECT_EQ(got.events, (std::vector{event::frame, event::cut_short, event::frame}));
    EXPECT_EQ(got.frames.back().header.frame, 2U);
}

TEST(sync, counts_frames_that_it_cannot_hear)
{
    const heard got = listen(small(), {signal(20 * small().frame_length)});
    EXPECT_EQ(got.events, std::vector(20, event::missed));
}

TEST(sync, returns_the_payload_at_any_size_of_fft)
{
    for (const int size : {32, 48, 64, 272, 2048}) {
        const frame_grid grid(link_config(1, {1}, size, {}, 20e6, 16));
        const signals payload = draws().normals(1, grid.precoded_cells());
        const heard got =
            listen(grid, {through({1, 1e-4F, 33, 0, 0.02}, frames_of(grid, 1, payload)[0])});
        ASSERT_EQ(got.frames.size(), 1U) << size;
        signal equalised(grid.precoded_cells());
        for (size_t n = 0; n < equalised.size(); ++n)
            equalised[n] = got.last_cells[0][grid.first_pilot() * grid.tones() + n] /
                           got.frames[0].channel[n % grid.tones()];
        EXPECT_LT(mean_square_error(equalised, payload[0]), 1.4e-4) << size;
    }
}

TEST(sync, follows_phase_noise)
{
    const signals payload = draws().normals(1, small().precoded_cells());
    signal samples = frames_of(small(), 1, payload)[0];
    const auto start = static_cast<double>(small().symbol_start(small().first_pilot()));
    for (size_t n = 0; n < samples.size(); ++n) // untracked, this would leave -17 dB
        samples[n] *= phasor(0.2 * std::sin(std::max(0.0, static_cast<double>(n) - start) / 800));
    const heard got = listen(small(), {through({1, 1e-4F, 0, 0, 0}, samples)});
    ASSERT_EQ(got.frames.size(), 1U);
    signal equalised(small().precoded_cells());
    for (size_t n = 0; n < equalised.size(); ++n)
        equalised[n] = got.last_cells[0][small().first_pilot() * small().tones() + n] /
                       got.frames[0].channel[n % small().tones()];
    EXPECT_LT(mean_square_error(equalised, payload[0]), 1e-3);
}

} // namespace gr::mumimo::phy
