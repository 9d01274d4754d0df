// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/ldpc.h"
#include "kernels/qam.h"

namespace gr::mumimo::kernels {

ON_EACH_INSTRUCTION_SET(bit_kernels);

namespace {

/// One axis of TS 38.211, 5.1: (1 - 2 b0) (4 - (1 - 2 b2) (2 - (1 - 2 b4))) and the like.
int level(unsigned label, int axis, int bits)
{
    const int count = (bits + 1 - axis) / 2;
    int value = 0;
    for (int b = count - 1; b >= 0; --b)
        value = (1 - 2 * static_cast<int>((label >> (2 * b + axis)) & 1U)) *
                ((1 << (count - 1 - b)) - value);
    return value;
}

/// Max-log by a search of every point, and of its eight neighbouring copies if it repeats.
double plain_llr(cf symbol, int bit, int bits, float half_step, bool repeats)
{
    std::array<double, 2> least = {1e30, 1e30};
    const double period = 2.0 * half_step * (1 << (bits / 2));
    for (unsigned label = 0; label < 1U << bits; ++label) {
        double i = symbol.real() - half_step * static_cast<double>(level(label, 0, bits));
        double q = symbol.imag() - half_step * static_cast<double>(level(label, 1, bits));
        if (repeats) {
            i = std::remainder(i, period);
            q = std::remainder(q, period);
        }
        least[(label >> bit) & 1U] = std::min(least[(label >> bit) & 1U], i * i + q * q);
    }
    return least[1] - least[0];
}

int8_t saturated(int value)
{
    return static_cast<int8_t>(std::clamp(value, -128, 127));
}

} // namespace

TEST_P(bit_kernels, a_wrong_sign_is_two_half_errors_and_a_zero_is_one)
{
    for (const size_t count : {0, 5, 64, 1001}) {
        const auto bits = random.bytes(count, 2);
        std::vector<int8_t> llrs(count);
        size_t expected = 0;
        for (size_t n = 0; n < count; ++n) {
            llrs[n] = static_cast<int8_t>(random.below(5) * 60 - 120);
            expected += llrs[n] == 0 ? 1 : (llrs[n] < 0) != (bits[n] == 1) ? 2 : 0;
        }
        EXPECT_EQ(half_errors(llrs.data(), bits.data(), count), expected);
    }
}

TEST_P(bit_kernels, packing_and_xor_match_plain_loops)
{
    for (const size_t count : {1, 7, 9, 44, 130}) {
        const auto bytes = random.bytes(count + overrun);
        const auto other = random.bytes(8 * count + overrun);
        std::vector<uint8_t> bits(8 * count + overrun);
        std::vector<uint8_t> sums(bits.size());
        std::vector<uint8_t> packed(bytes.size());
        unpack_bits(bytes.data(), count, bits.data());
        const std::array<const uint8_t*, 2> rows = {bits.data(), other.data()};
        xor_rows(rows.data(), 2, 8 * count, sums.data());
        pack_signs(reinterpret_cast<const int8_t*>(other.data()), count, packed.data());
        for (size_t n = 0; n < 8 * count; ++n) {
            ASSERT_EQ(bits[n], (bytes[n / 8] >> (n % 8)) & 1);
            ASSERT_EQ(sums[n], bits[n] ^ other[n]);
            ASSERT_EQ((packed[n / 8] >> (n % 8)) & 1, other[n] >> 7);
        }
    }
}

TEST_P(bit_kernels, mapping_follows_the_standard)
{
    for (const size_t count : {526, 601}) // the last piece of the first is under a vector
        for (const int bits : {1, 2, 4, 6, 8}) {
            const auto planes = random.bytes(bits * count, 2);
            plane_list list{};
            for (int b = 0; b < bits; ++b)
                list[b] = &planes[b * count];
            signal symbols(2 * count);
            map_qam(list, bits, 0.25F, symbols.data(), count, {5, 13, 20});
            ASSERT_EQ(std::count(symbols.begin(), symbols.end(), cf()), count);
            for (size_t n = 0; n < count; ++n) {
                unsigned label = 0;
                for (int b = 0; b < bits; ++b)
                    label |= static_cast<unsigned>(planes[b * count + n]) << b;
                ASSERT_EQ(4.0F * symbols[n + (n + 8) / 13 * 7],
                          cf(level(label, 0, bits), level(label, 1, bits)));
            }
        }
}

TEST_P(bit_kernels, demapping_equals_a_search_of_all_points)
{
    constexpr size_t count = 512 + 75; // more than one piece
    for (const int bits : {1, 2, 4, 6, 8})
        for (const bool repeats : {false, bits > 1}) {
            const float half_step = 1.0F / static_cast<float>(1 << (bits / 2));
            const signal symbols = random.normal(count, repeats ? 6 : 1);
            std::vector<float> sinr(count);
            for (float& each : sinr)
                each = static_cast<float>(random.below(20) << bits) / 16;
            std::vector<int8_t> planes(bits * count);
            demap_qam(symbols.data(), sinr.data(), count, bits, half_step, repeats, planes.data(),
                      count);
            for (size_t n = 0; n < planes.size(); ++n) {
                const double llr = llr_scale * sinr[n % count] *
                                   plain_llr(symbols[n % count], static_cast<int>(n / count), bits,
                                             half_step, repeats);
                ASSERT_NEAR(planes[n], std::clamp<double>(llr, -llr_limit, llr_limit), 0.501);
            }
        }
}

TEST_P(bit_kernels, min_sum_layer_matches_a_plain_check_node)
{
    for (const size_t z : {2, 15, 36, 64, 104, 288, 352, 384, 384}) {
        const size_t degree = z % 3 == 0 ? 3 + random.below(8) : max_check_degree;
        std::vector<std::vector<int8_t>> now(degree, std::vector<int8_t>(z));
        auto last_replies = now;
        std::vector<int8_t> messages(degree * (z + overrun), 77);
        const auto beliefs = std::make_unique<belief_columns>();
        beliefs->open(z);
        std::vector<layer_edge> edges;
        for (uint16_t e = 0; e < degree; ++e) {
            edges.push_back({e, 0});
            for (size_t n = 0; n < z; ++n)
                now[e][n] = static_cast<int8_t>(random.below(256) - 128) / (1 << random.below(4));
            std::copy_n(now[e].data(), z, beliefs->slot(e));
        }
        beliefs->close(degree);
        const size_t checks = z == 288 ? 128 : z;
        const auto rotated = [&] {
            auto seen = now;
            for (size_t e = 0; e < degree; ++e) {
                beliefs->read(e, z, seen[e].data());
                std::rotate(seen[e].begin(), seen[e].begin() + edges[e].shift, seen[e].end());
            }
            return seen;
        };
        EXPECT_EQ(rotated(), now);
        for (int pass = 0; pass < 3; ++pass) {
            for (size_t e = 1; e < degree; ++e)
                edges[e].shift = random.below(z);
            now = rotated();
            const bool claimed = layer_satisfied(*beliefs, edges.data(), degree);
            size_t failed =
                min_sum_layer(*beliefs, edges.data(), degree, checks, messages.data(), pass == 0);
            const auto next = rotated();
            bool satisfied = true;
            for (size_t n = 0; n < z; ++n) {
                std::vector<int> inputs;
                std::vector<int> sizes;
                int sign = 1;
                bool odd = false;
                for (size_t e = 0; e < degree; ++e) {
                    inputs.push_back(saturated(now[e][n] - last_replies[e][n]));
                    sizes.push_back(std::abs(inputs[e]));
                    sign *= inputs[e] < 0 ? -1 : 1;
                    odd = odd != (now[e][n] < 0);
                }
                satisfied = satisfied && !odd;
                failed -= n < checks && sign < 0 ? 1 : 0;
                std::sort(sizes.begin(), sizes.end());
                const int close = std::max(0, min_sum_closeness - (sizes[1] - sizes[0])) / 4;
                for (size_t e = 0; e < degree; ++e) {
                    const int other = std::abs(inputs[e]) == sizes[0] ? sizes[1] : sizes[0] - close;
                    const int reply = (n < checks ? sign : 0) * (inputs[e] < 0 ? -1 : 1) *
                                      std::clamp(other - min_sum_offset, 0, message_limit);
                    last_replies[e][n] = static_cast<int8_t>(reply);
                    ASSERT_EQ(next[e][n], saturated(inputs[e] + reply));
                }
            }
            EXPECT_EQ(claimed, satisfied);
            EXPECT_EQ(failed, 0);
            const std::array<layer_edge, 2> twice = {edges[1], edges[1]};
            EXPECT_TRUE(layer_satisfied(*beliefs, twice.data(), 2));
        }
    }
}

} // namespace gr::mumimo::kernels
