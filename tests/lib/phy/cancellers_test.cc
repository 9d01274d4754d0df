// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "phy/sync/image_canceller.h"
#include "phy/sync/spur_canceller.h"

namespace gr::mumimo::phy {

namespace {

constexpr size_t stream_length = 120'000;

signal cancelled(const signal& heard, size_t piece)
{
    spur_canceller spurs(true);
    signal left(heard.size());
    for (size_t done = 0; done < heard.size(); done += piece)
        spurs.apply(&heard[done], &left[done], std::min(piece, heard.size() - done));
    return left;
}

signal last_third(const signal& all)
{
    return {all.end() - stream_length / 3, all.end()};
}

} // namespace

TEST(spur_canceller, leaves_a_clean_signal_alone_and_takes_tones_out_however_it_is_fed)
{
    const signal wanted = draws().normal(stream_length);
    EXPECT_EQ(cancelled(wanted, 5000), wanted);
    signal heard = wanted;
    for (size_t n = 0; n < heard.size(); ++n)
        heard[n] += cf(0.6F, -2) + 3.0F * phasor(-1.2345 * static_cast<double>(n)) +
                    0.2F * phasor(0.5 * static_cast<double>(n));
    const signal left = cancelled(heard, 777);
    EXPECT_LT(mean_square_error(last_third(left), last_third(wanted)), 3e-4);
    EXPECT_EQ(left, cancelled(heard, 40'000));
}

TEST(image_canceller, learns_an_image_from_payloads_and_not_from_weak_frames)
{
    const signal wanted = draws().normal(stream_length);
    for (const float least_power : {0.2F, 5.0F}) {
        signal heard = wanted;
        for (cf& each : heard)
            each += cf(0.06F, -0.08F) * std::conj(each);
        image_canceller images;
        for (size_t first = 0, frame = 20'000; first < heard.size(); first += frame) {
            images.apply(&heard[first], frame);
            images.measure(&heard[first], frame);
            images.end_frame(least_power);
        }
        EXPECT_NEAR(mean_square_error(last_third(heard), last_third(wanted)),
                    least_power < 1 ? 0 : 0.01, 3e-4);
    }
}

} // namespace gr::mumimo::phy
