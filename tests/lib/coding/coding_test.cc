// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "coding/code_block.h"
#include "coding/constellation.h"
#include "coding/crc.h"

#include <boost/property_tree/json_parser.hpp>

#include <fstream>

namespace gr::mumimo::coding {

ON_EACH_INSTRUCTION_SET(ldpc);

namespace {

std::vector<uint8_t> bits_of(const std::string& text)
{
    std::vector<uint8_t> bits;
    for (const char digit : text)
        bits.push_back(digit == '1' ? 1 : 0);
    return bits;
}

/// The whole codeword, with the two punctured columns put back.
std::vector<uint8_t> codeword_of(const ldpc_code& code, std::vector<uint8_t> info)
{
    const size_t z = code.z();
    std::vector<uint8_t> word = info;
    word.resize((code.info_columns() + code.rows()) * z);
    info.resize(info.size() + 64);
    ldpc_encoder().encode(code, info.data(), &word[2 * z], word.size() - 2 * z);
    return word;
}

/// Whether one block, at a rate in 64ths, crosses white noise.
bool crosses(code_block_codec& codec, const constellation& points, int rate, size_t count,
             double snr_db, draws& random)
{
    const size_t sent = count * points.bits();
    const int graph = ldpc_code::choose_graph(sent * rate / 64, rate / 64.0);
    const code_block_format format(
        std::min(sent * rate / 64, ldpc_code::max_info_bits(graph)) / 8 - crc_bytes, graph);
    const auto message = random.bytes(format.bytes);
    const std::vector<float> sinr(count, std::pow(10.0F, static_cast<float>(snr_db) / 10));
    signal symbols(count);
    points.map(codec.encode(format, message.data(), rate, sent), count, symbols.data(), count);
    random.add_noise(symbols, 1 / sinr[0]);
    std::vector<int8_t> planes(sent);
    points.demap(symbols.data(), sinr.data(), count, planes.data(), count);
    const uint8_t* decoded = codec.decode(format, planes.data(), rate, sent);
    return decoded != nullptr && std::equal(message.begin(), message.end(), decoded);
}

} // namespace

TEST_P(ldpc, encoder_matches_the_published_vectors)
{
    std::ifstream file(SHARED_FOLDER "/tables/ldpc_nr_vectors.json");
    if (!file)
        GTEST_SKIP() << "../shared, which holds the vectors, is absent";
    boost::property_tree::ptree tree;
    read_json(file, tree);
    ASSERT_FALSE(tree.get_child("vectors").empty());
    for (const auto& [name, vector] : tree.get_child("vectors")) {
        const auto info = bits_of(vector.get<std::string>("info"));
        const ldpc_code code(std::stoi(vector.get_child("bg").data()), info.size(),
                             std::stoul(vector.get_child("Z").data()));
        EXPECT_EQ(codeword_of(code, info), bits_of(vector.get<std::string>("codeword")));
    }
}

TEST_P(ldpc, codewords_satisfy_every_check_in_each_lifting_set)
{
    for (const int graph : {1, 2})
        for (const size_t z : {2, 384, 20, 7, 72, 11, 208, 15}) {
            const ldpc_code code(graph, (graph == 1 ? 22 : 10) * z, z);
            const auto word = codeword_of(code, random.bytes(code.info_bits(), 2));
            for (size_t check = 0; check < code.rows() * z; ++check) {
                int parity = 0;
                for (size_t e = 0; e < code.degree(check / z); ++e) {
                    const auto edge = code.row(check / z)[e];
                    parity ^= word[edge.column * z + (check + edge.shift) % z];
                }
                ASSERT_EQ(parity, 0);
            }
        }
}

TEST_P(ldpc, blocks_decode_near_the_shannon_limit_and_never_below_it)
{
    code_block_codec codec;
    for (const auto& [bits, rate] :
         {std::pair(1, 12), {2, 6}, {2, 32}, {4, 43}, {6, 48}, {8, 58}, {10, 54}}) {
        const double limit_db = 10 * std::log10(std::exp2(bits * rate / 64.0) - 1);
        const size_t count = std::min(1500, 8448 * 64 / bits / rate);
        for (const double margin_db : {3.3, 3.3, 3.3, 3.3, -0.7})
            EXPECT_EQ(
                crosses(codec, constellation(bits), rate, count, limit_db + margin_db, random),
                margin_db > 0)
                << bits;
    }
}

TEST(coding, uncoded_bit_errors_match_the_closed_form)
{
    draws random;
    constexpr size_t count = 60'000;
    for (const auto& [bits, snr] :
         {std::pair(1, 2.0), {2, 4.0}, {4, 20.0}, {6, 80.0}, {8, 300.0}}) {
        const constellation points(bits);
        const auto sent = random.bytes(bits * count, 2);
        signal symbols(count);
        points.map(sent.data(), count, symbols.data(), count);
        EXPECT_NEAR(mean_square_error(symbols, signal(count)), 1, 0.015);
        random.add_noise(symbols, 1 / snr);
        std::vector<int8_t> llrs(sent.size());
        points.demap(symbols.data(), std::vector<float>(count, 1e8F).data(), count, llrs.data(),
                     count);
        double errors = 0;
        for (size_t n = 0; n < sent.size(); ++n)
            errors += (llrs[n] < 0) != (sent[n] == 1) ? 1 : 0;
        const double size = std::exp2(bits);
        const double rate = bits == 1 ? std::erfc(std::sqrt(snr)) / 2
                                      : 2 * (1 - 1 / std::sqrt(size)) / bits *
                                            std::erfc(std::sqrt(1.5 * snr / (size - 1)));
        const double expected = rate * static_cast<double>(sent.size());
        EXPECT_NEAR(errors, expected, 4 * std::sqrt(expected)) << bits;
    }
}

TEST(coding, crc_has_the_published_check_value)
{
    std::vector<uint8_t> bytes = {'1', '2', '3', '4', '5', '6', '7', '8', '9', 0, 0, 0, 0};
    append_crc(bytes.data(), 9);
    EXPECT_EQ(boost::endian::load_little_u32(&bytes[9]), 0xCBF43926U);
    bytes[3] ^= 8U;
    EXPECT_FALSE(crc_holds(bytes.data(), 9));
}

TEST(coding, any_format_returns_its_message_on_a_clean_channel)
{
    draws random;
    code_block_codec codec;
    for (int trial = 0; trial < 300; ++trial) {
        const int bits = std::max(1, 2 * static_cast<int>(random.below(6)));
        const int rate = 5 + static_cast<int>(random.below(54));
        const size_t count = (168 + random.below(8000)) * 64 / rate / bits;
        const constellation points(bits, bits > 1 && trial % 2 == 0 ? modulo_period : 0);
        ASSERT_TRUE(crosses(codec, points, rate, count, 45, random)) << trial;
    }
}

} // namespace gr::mumimo::coding
