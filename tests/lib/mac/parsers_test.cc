// SPDX-License-Identifier: GPL-3.0-or-later
#include "parser_checks.h"
#include "support.h"

#include <gtest/gtest.h>

namespace gr::mumimo::mac {

TEST(packed_fields, have_the_documented_bits)
{
    // 1 run, of width 3, with 2 values: 5 and 2.
    EXPECT_EQ(pack({{3, {5, 2}}}), (std::vector<uint8_t>{0x0D, 0x01, 0x00, 0xA8, 0x00}));
    EXPECT_THROW(pack({{3, {8}}}), std::invalid_argument);
}

TEST(packed_fields, survive_the_round_trip_at_every_scale)
{
    draws random;
    for (int trial = 0; trial < 300; ++trial) {
        std::vector<field_run> runs{{0, {}}, {1 + trial % 16, {}}};
        for (size_t n = random.below(80); n > 0; --n) {
            const int most = 1 << random.below(trial % 23 + 1);
            runs[0].values.push_back(static_cast<int>(random.below(2 * most + 1)) - most);
            runs[1].values.push_back(static_cast<int>(random.below(1U << runs[1].width)));
        }
        const std::vector<uint8_t> packed = pack(runs);
        EXPECT_TRUE(unpack(packed.data(), packed.size()) == runs);
        EXPECT_THROW(unpack(packed.data(), packed.size() - 1), std::invalid_argument);
    }
}

namespace {

/// Changes a few bytes of a sound message, and now and then its length.
template <class Check>
void survive_changes(const std::vector<uint8_t>& sound, size_t first, Check check)
{
    draws random;
    std::array<int, 3> verdicts{};
    for (int trial = 0; trial < 1500; ++trial) {
        std::vector<uint8_t> changed = sound;
        for (size_t n = random.below(3); n < 3; ++n)
            changed[first + random.below(sound.size() - first)] = random.below(256);
        if (trial % 4 == 0)
            changed.resize(random.below(2 * sound.size()));
        ++verdicts[static_cast<size_t>(check(changed))];
    }
    EXPECT_GT(verdicts[0], 50);
    EXPECT_GT(verdicts[1], 50);
    EXPECT_EQ(verdicts[2], 0);
}

} // namespace

TEST(parsers, packed_reports_are_refused_or_sound)
{
    report made;
    made.version = 2;
    made.ack.requests = {{0, 1, 2, 0, 40}};
    made.heard = true;
    made.noise = 1;
    made.form = channel_form::taps;
    made.fields = {{0, {900, -70, 3, 0, 0, 1}}, {5, {1, 2, 31}}};
    std::vector<uint8_t> sound = serialize(made);
    sound.resize(sound.size() - coding::crc_bytes);
    survive_changes(sound, 0, checks::check_report);
}

TEST(parsers, headers_are_refused_or_can_be_followed)
{
    for (uint8_t grid = 0; grid < 6; ++grid) {
        std::vector<uint8_t> idle(grid < 4 ? 24 : 44);
        idle[0] = grid;
        if (grid == 1) { // four real streams
            for (size_t at = 12; at < 20; at += 2) {
                idle[at] = 4;
                idle[at + 1] = 64 + 40;
            }
        }
        survive_changes(idle, 1, checks::check_header);
    }
}

} // namespace gr::mumimo::mac
