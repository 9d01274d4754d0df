// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "phy/loaded_decoder.h"
#include "phy/loaded_encoder.h"

namespace gr::mumimo::phy {
namespace {

/// Random owners and levels, on a last subband that is short.
frame_header random_header(const frame_layout& layout, draws& random, bool shaped)
{
    frame_header header = idle_header(layout);
    frame_loading& loading = header.loading;
    loading.shaped = shaped;
    loading.cancelling = 0b110;
    for (size_t n = 0; n < loading.map.size(); ++n)
        loading.map[n] = {static_cast<int>((n + n / 3) % 3), static_cast<int>(random.below(16))};
    loading.rates.assign(3, {32, 64});
    return header;
}

TEST(loading, users_decode_their_own_subchannels_through_cancelled_interference)
{
    const frame_layout layout(link_config(2, {1, 1, 1}, 64, {}, 1e6, 40, {}, 5, 3));
    const size_t cells = layout.payload_cells();
    draws random;
    signal feedback = random.normal(layout.tones() * 9, 50);
    for (size_t n = 0; n < feedback.size(); ++n)
        feedback[n] *= n % 3 < n / 3 % 3 ? 1.0F : 0.0F;
    const precoding weights(2, 3, layout.tones(), signal(layout.tones() * 6), feedback, {});
    for (const bool shaped : {false, true}) {
        const frame_header header = random_header(layout, random, shaped);
        ASSERT_FALSE(fault_of(header, layout));
        std::array<std::vector<uint8_t>, 3> sent;
        const auto source = [&](size_t user, uint8_t* message, size_t size) {
            std::copy_n(random.bytes(size).begin(), size, message);
            sent[user].insert(sent[user].end(), message, message + size);
        };
        signals v(3, signal(cells));
        loaded_encoder(layout).encode(0, header.loading, weights, source, pointers(v).data());
        for (size_t user = 0; user < 3; ++user) {
            signals port(1, signal(cells));
            combining plan;
            plan.layers.push_back({0, 0, {}, std::vector<float>(layout.tones(), 1e4), {}});
            for (size_t n = 0; n < cells; ++n) {
                const size_t k = n % layout.tones();
                const size_t j = (user + 3 - k / 5 % 3) % 3;
                port[0][n] = v[j][n];
                for (size_t i = 0; i < j; ++i)
                    port[0][n] += feedback[(k * 3 + j) * 3 + i] * v[i][n];
            }
            random.add_noise(port[0], 1e-4);
            std::vector<uint8_t> heard;
            const auto results = loaded_decoder(layout, user)
                                     .decode(header, plan, pointers(port).data(),
                                             [&](const uint8_t* bytes, size_t size) {
                                                 heard.insert(heard.end(), bytes, bytes + size);
                                             });
            EXPECT_EQ(results.at(0).failures, 0U);
            EXPECT_GT(heard.size(), 200U);
            EXPECT_EQ(heard, sent[user]);
        }
    }
}

TEST(loading, a_user_cannot_own_more_streams_than_antennas)
{
    const frame_layout layout(link_config(2, {1, 1}, 64, {}, 1e6, {}, {}, 4));
    frame_loading loading = idle_loading(layout);
    loading.map[2] = loading.map[3] = {1, 5};
    EXPECT_TRUE(fault_of(loading, layout));
}

} // namespace
} // namespace gr::mumimo::phy
