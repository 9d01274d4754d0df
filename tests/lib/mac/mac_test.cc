// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frames.h"

#include "coding/crc.h"
#include "mac/frame_builder.h"
#include "mac/reassembler.h"
#include "mac/report.h"

namespace gr::mumimo::mac {

namespace {

using bytes = std::vector<uint8_t>;

struct collector {
    std::vector<bytes> packets;
    reassembler joiner{
        0, [this](const uint8_t* data, size_t size) { packets.emplace_back(data, data + size); }};
};

report sample_report()
{
    report made;
    made.user = 3;
    made.frame = 77;
    made.heard = true;
    made.ack = {77, true, 1000, {{1200, 1300}}};
    made.noise = 0.25F;
    made.codewords = {{1, 5, 2, 12.5F}};
    made.tones = 3;
    made.rx = made.tx = 2;
    made.channel = draws().normal(12);
    return made;
}

} // namespace

TEST(retransmission, delivers_once_and_in_order_through_lost_blocks_and_disordered_acks)
{
    for (unsigned seed = 0; seed < 12; ++seed) {
        draws random(seed);
        send_queue queue(0, 1 << 20);
        collector got;
        std::vector<bytes> sent;
        for (int n = 0; n < 150; ++n) {
            sent.push_back(random.bytes(random.below(n % 20 == 0 ? 9000 : 300)));
            ASSERT_TRUE(queue.push(sent.back().data(), sent.back().size()));
        }
        std::vector<acknowledgement> acks;
        for (uint32_t frame = 0; frame < 400 && got.packets.size() < sent.size(); ++frame) {
            for (size_t block = 0; block < 1 + 20 * seed; ++block) {
                bytes message(16 + random.below(seed < 6 ? 900 : 60));
                queue.fill(message.data(), message.size(), frame);
                if (random.below(10) >= 4)
                    got.joiner.take(message.data(), message.size());
            }
            acks.push_back(got.joiner.state(frame));
            if (frame > 5 && random.below(5) != 0)
                queue.acknowledge(acks[frame - 1 - random.below(5)]);
        }
        ASSERT_EQ(got.packets, sent) << seed;
    }
}

TEST(retransmission, sends_again_only_what_was_lost)
{
    send_queue queue(0, 1 << 20);
    collector got;
    const bytes packet = draws().bytes(4996);
    queue.push(packet.data(), packet.size());
    for (uint32_t frame = 0; frame < 20; ++frame) {
        bytes message(500 + segment_header_bytes);
        queue.fill(message.data(), message.size(), frame);
        if (frame != 3)
            got.joiner.take(message.data(), message.size());
        queue.acknowledge(got.joiner.state(frame));
    }
    EXPECT_EQ(got.packets, std::vector<bytes>(1, packet));
    EXPECT_EQ(queue.resent(), 500U);
}

TEST(retransmission, a_restarted_receiver_picks_up_at_a_whole_packet)
{
    send_queue queue(0, 1 << 20);
    collector got;
    std::vector<bytes> sent;
    for (uint8_t n = 0; n < 6; ++n) {
        sent.emplace_back(700, n);
        queue.push(sent.back().data(), 700);
    }
    for (uint32_t frame = 0; frame < 30; ++frame) {
        if (frame == 4)
            got.joiner.reset();
        bytes message(300);
        queue.fill(message.data(), message.size(), frame);
        got.joiner.take(message.data(), message.size());
        queue.acknowledge(got.joiner.state(frame));
    }
    EXPECT_EQ(got.packets, sent);
}

TEST(retransmission, the_queue_refuses_what_it_cannot_hold)
{
    const bytes packet(max_packet_bytes + 1);
    EXPECT_FALSE(send_queue(0, 1 << 22).push(packet.data(), packet.size()));
    send_queue queue(0, 1000);
    EXPECT_TRUE(queue.push(packet.data(), 996));
    EXPECT_FALSE(queue.push(packet.data(), 0));
    EXPECT_EQ(widen(5, (int64_t{1} << 32) - 5), (int64_t{1} << 32) + 5);
}

TEST(retransmission, garbage_blocks_and_acks_stay_within_bounds)
{
    draws random;
    collector got;
    send_queue queue(0, 1 << 20);
    const bytes packet(50'000);
    queue.push(packet.data(), packet.size());
    for (uint32_t frame = 0; frame < 3000; ++frame) {
        bytes message = random.bytes(200, frame % 2 == 0 ? 2 : 256);
        message[0] = message[2] = 0;
        got.joiner.take(message.data(), message.size());
        acknowledgement state{frame, true, static_cast<uint32_t>(random.below(100)), {}};
        state.ranges.resize(random.below(acknowledgement::max_ranges + 1));
        for (auto& range : state.ranges)
            range = {random.below(100'000) - 20'000, random.below(100'000) - 20'000};
        queue.acknowledge(state);
        ASSERT_LE(queue.fill(message.data(), message.size(), frame), message.size());
    }
    EXPECT_LE(got.joiner.state(0).ranges.size(), acknowledgement::max_ranges);
}

TEST(reports, survive_the_round_trip)
{
    const bytes sent = serialize(sample_report());
    const report got = parse_report(sent.data(), sent.size());
    EXPECT_EQ(got.channel, sample_report().channel);
    EXPECT_EQ(got.ack.ranges, sample_report().ack.ranges);
    EXPECT_EQ(serialize(got), sent);
    EXPECT_EQ(bytes(sent.begin(), sent.begin() + 7), (bytes{1, 3, 77, 0, 0, 0, 1}));
}

TEST(reports, damage_is_refused_even_under_a_sound_crc)
{
    draws random;
    const bytes sound = serialize(sample_report());
    int refused = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        bytes damaged = sound;
        damaged[random.below(damaged.size())] ^= static_cast<uint8_t>(1 + random.below(255));
        EXPECT_THROW(parse_report(damaged.data(), damaged.size()), std::invalid_argument);
        damaged.resize(trial % 2 == 0 ? sound.size() : 4 + random.below(sound.size()));
        coding::append_crc(damaged.data(), damaged.size() - 4);
        try {
            const report got = parse_report(damaged.data(), damaged.size());
            EXPECT_EQ(got.channel.size(), got.tones * got.rx * got.tx);
        } catch (const std::invalid_argument&) {
            ++refused;
        }
    }
    EXPECT_GT(refused, 1500);
}

/// Builder, THP with a common stream, a known channel, combiner and decoder, with no waveform.
TEST(frames, carry_packets_through_feedback_and_a_common_stream)
{
    const phy::frame_grid grid(link_config(2, {1, 1}, 64, {}, 20e6, 64));
    const size_t pilots = grid.pilot_symbols * grid.tones();
    const size_t cells = grid.payload_cells();
    const cf known(2.5F, -1);
    const auto weights = std::make_shared<phy::precoding>(2, 2, 1, signal{1, 0, 0, 1},
                                                          signal{0, 0, known, 0}, signal{20, 0});
    phy::frame_header header =
        phy::header_of(grid, {{1, 2}, {0, 4, 0, phy::cancellation::modulo}, {0, 2}});
    header.common_users = {3};
    frame_builder builder(grid, 1 << 20);
    const bytes packet = draws().bytes(1150); // more than the private stream holds
    builder.queue(0).push(packet.data(), packet.size());
    signals streams(3, signal(grid.precoded_cells()));
    builder.build({0, header, weights, nullptr}, {}, pointers(streams).data());
    signals sent(2, signal(cells));
    weights->apply_forward(pointers(streams, pilots).data(), pointers(sent).data(), cells, 0);
    EXPECT_NEAR(mean_square_error(sent[1], signal(cells)), 1, 0.04);

    signals heard = {draws().normal(cells, 1e-3)};
    signal precoded;
    for (size_t n = 0; n < cells; ++n)
        heard[0][n] += known * sent[0][n] + sent[1][n];
    for (size_t k = 0; k < grid.tones(); ++k)
        precoded.insert(precoded.end(), {known, 1, 20.0F * known});
    const phy::combiner plan(grid, header, 0, phy::detector::mmse, precoded.data(), 1e-3F);
    signals ports(2, signal(cells));
    const std::array<cf*, 2> by_layer = {ports[1].data(), ports[0].data()};
    plan.weights.apply(pointers(heard).data(), by_layer.data(), cells);
    collector got;
    const auto results = phy::payload_decoder(grid, 0).decode(
        header, plan, pointers(ports).data(),
        [&](const uint8_t* data, size_t size) { got.joiner.take(data, size); });
    EXPECT_EQ(got.packets, std::vector<bytes>(1, packet));
    EXPECT_NEAR(results.at(0).sinr_db, 10 * std::log10(400 * 7.25 / 8.25), 0.3);
    EXPECT_NEAR(results.at(1).sinr_db, 30, 1);
}

} // namespace gr::mumimo::mac
