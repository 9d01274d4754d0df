// SPDX-License-Identifier: GPL-3.0-or-later
#include "frames.h"

#include "phy/payload/decoder.h"
#include "phy/payload/encoder.h"

namespace gr::mumimo::phy {
namespace {

/// Random owners and levels, on a last subband that is short.
frame_header random_header(const frame_grid& grid, draws& random, bool trellis)
{
    const std::array kinds = trellis ? std::array{cancellation::shaping, cancellation::code}
                                     : std::array{cancellation::none, cancellation::modulo};
    frame_header header(grid);
    for (size_t band = 0; band < grid.bands(); ++band)
        for (size_t j = 0; j < 3; ++j) {
            const auto level = static_cast<int>(random.below(16));
            allocation& each = header.at(band, j);
            each = {level == 0 ? -1 : static_cast<int>((band + j) % 3), 0, level, kinds[j != 0]};
            each.bits = each.level_bits();
        }
    header.find_codewords(grid);
    for (codeword& each : header.codewords)
        each.rate = each.syndrome_rate = 128;
    return header;
}

TEST(subbands, users_decode_their_own_subchannels_through_cancelled_interference)
{
    const frame_grid grid(link_config(2, {1, 1, 1}, 64, {}, 1e6, 40, {}, 5, 3));
    const size_t cells = grid.payload_cells();
    draws random;
    signal feedback = random.normal(grid.tones() * 9, 50);
    for (size_t n = 0; n < feedback.size(); ++n)
        feedback[n] *= n % 3 < n / 3 % 3 ? 1.0F : 0.0F;
    const auto weights = std::make_shared<precoding>(2, 3, grid.tones(), signal(grid.tones() * 6),
                                                     feedback, signal());
    for (const bool trellis : {false, true}) {
        const frame_header header = random_header(grid, random, trellis);
        ASSERT_FALSE(fault_of(header, grid));
        std::array<std::vector<uint8_t>, 3> sent;
        const auto source = [&](const codeword& word, uint8_t* message, size_t size) {
            std::copy_n(random.bytes(size).begin(), size, message);
            sent[word.user].insert(sent[word.user].end(), message, message + size);
        };
        signals streams(4, signal(grid.precoded_cells()));
        payload_encoder(grid).encode({0, header, weights, nullptr}, source,
                                     pointers(streams).data());
        const auto v = pointers(streams, grid.precoded_cells() - cells);
        for (size_t user = 0; user < 3; ++user) {
            signals port(1, signal(cells));
            signal precoded(grid.tones() * 4);
            for (size_t n = 0; n < cells; ++n) {
                const size_t k = n % grid.tones();
                const size_t j = (user + 3 - k / 5 % 3) % 3;
                precoded[4 * k + j] = 1;
                port[0][n] = v[j][n];
                for (size_t i = 0; i < j; ++i)
                    port[0][n] += feedback[(k * 3 + j) * 3 + i] * v[i][n];
            }
            random.add_noise(port[0], 1e-4);
            const combiner filters(grid, header, user, detector::mmse, precoded.data(), 1e-4F);
            std::vector<uint8_t> heard;
            const auto results = payload_decoder(grid, user)
                                     .decode(header, filters, pointers(port).data(),
                                             [&](const uint8_t* bytes, size_t size) {
                                                 heard.insert(heard.end(), bytes, bytes + size);
                                             });
            EXPECT_EQ(results.at(0).failures, 0U);
            EXPECT_GT(heard.size(), 200U);
            EXPECT_EQ(heard, sent[user]);
        }
    }
}

TEST(subbands, a_user_cannot_own_more_streams_than_antennas)
{
    const frame_grid grid(link_config(2, {1, 1}, 64, {}, 1e6, {}, {}, 4));
    EXPECT_FALSE(fault_of(header_of(grid, {{0, 4, 5}, {1, 4, 5}}), grid));
    EXPECT_TRUE(fault_of(header_of(grid, {{1, 4, 5}, {1, 4, 5}}), grid));
}

} // namespace
} // namespace gr::mumimo::phy
