// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "channel/fader.h"
#include "channel/front_end.h"

namespace gr::mumimo::channel {

namespace {

signal sampled(const user_radio& radio, const signal& in, size_t most)
{
    draws random;
    front_end front(radio, 1);
    signal out;
    for (size_t done = 0; done < in.size();) {
        const size_t part = std::min(in.size() - done, 1 + random.below(most));
        std::copy_n(&in[done], part, front.append(0, part));
        signals piece(1, signal(front_end::most_outputs(part)));
        piece[0].resize(front.sample(part, pointers(piece).data()));
        out.insert(out.end(), piece[0].begin(), piece[0].end());
        done += part;
    }
    return out;
}

} // namespace

TEST(front_end, samples_a_tone_on_its_own_clock)
{
    for (const double ppm : {-200.0, 10.0, 200.0}) {
        signal tone(30'000);
        for (size_t n = 0; n < tone.size(); ++n)
            tone[n] = phasor(2 * pi * 0.4 * static_cast<double>(n));
        const signal out = sampled({1, 0, 7, ppm, 0.01}, tone, 9000);
        EXPECT_NEAR(out.size(), 30'000 * (1 + 1e-6 * ppm), 1.5);
        signal expected = out;
        for (size_t n = 50; n < out.size(); ++n) {
            const auto time = static_cast<double>(n);
            expected[n] = phasor(2 * pi * (0.4 * (time / (1 + 1e-6 * ppm) - 7 - 16) + 0.01 * time));
        }
        EXPECT_LT(mean_square_error(out, expected), 1e-5);
    }
}

TEST(front_end, does_not_depend_on_how_the_samples_are_cut)
{
    const signal in = draws().normal(20'000);
    for (const double ppm : {-150.0, 0.0, 150.0}) {
        const user_radio radio{1, 0.1F, 3, ppm, 0.01, 1e-3F, 1e-3F, 0.005, 0.1F, 0.2};
        EXPECT_EQ(sampled(radio, in, 5), sampled(radio, in, 9000));
    }
}

TEST(fader, turns_each_component_at_its_doppler)
{
    signals in = draws().normals(1, 9000);
    signals out = in;
    fader fading(1, 1, {1, 0, 0, cf(0, 2)}, {2e-5, -1e-5});
    fading.filter(pointers(in).data(), pointers(out).data(), 1001);
    fading.filter(pointers(in, 1001).data(), pointers(out, 1001).data(), 7999);
    signal expected = out[0];
    for (size_t n = 1; n < expected.size(); ++n) {
        const double turn = 2 * pi * static_cast<double>(n);
        expected[n] =
            phasor(2e-5 * turn) * in[0][n] + cf(0, 2) * phasor(-1e-5 * turn) * in[0][n - 1];
    }
    EXPECT_LT(mean_square_error(out[0], expected), 2e-5);
}

TEST(trajectory, keeps_to_its_sinusoid_at_any_speed)
{
    for (const double doppler : {1e-7, 3e-5, 4e-4, 0.01}) {
        trajectory path({1}, {doppler}, {});
        for (uint64_t step = 0; step < 700; ++step) {
            cf tap;
            path.at(step, &tap);
            const double time =
                (static_cast<double>(step) + 0.5) * static_cast<double>(path.hold());
            ASSERT_LT(std::abs(tap - phasor(2 * pi * doppler * (time - 0.5))), 2e-4);
        }
    }
}

TEST(trajectory, refuses_times_that_do_not_rise)
{
    EXPECT_THROW(trajectory({1, 1}, {}, {5, 5}), std::invalid_argument);
    EXPECT_THROW(trajectory({1}, {}, {0}), std::invalid_argument);
    EXPECT_THROW(trajectory({1}, {}, {}), std::invalid_argument);
}

} // namespace gr::mumimo::channel
