// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "coding/dirty_paper/dirty_paper_code.h"
#include "coding/dirty_paper/long_ldpc.h"
#include "coding/dirty_paper/shaping.h"

#include <numeric>

namespace gr::mumimo::coding {
namespace {

TEST(dirty_paper, the_quantiser_has_the_published_granular_gain)
{
    draws random;
    std::vector<float> values(60000);
    for (float& value : values)
        value = static_cast<float>(random.below(1 << 20)) * 0x1p-18F;
    trellis_quantiser().subtract_from_nearest(values.data(), values.size());
    const double distortion =
        std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
        static_cast<double>(values.size());
    EXPECT_NEAR(10 * std::log10(1 / (3 * distortion)), 1.27, 0.04); // Marcellin and Fischer
    EXPECT_NEAR(distortion / trellis_quantiser::distortion, 1, 0.005);
}

TEST(dirty_paper, an_outer_word_meets_its_checks_and_restores_an_erased_bit)
{
    draws random;
    constexpr uint32_t count = 1001;
    std::vector<uint32_t> places(count);
    std::iota(places.rbegin(), places.rend(), 0);
    for (const auto& parts : {std::vector<outer_code::part>{}, {{true, 4, 0.3}, {false, 9, 0.2}}}) {
        outer_code code;
        code.configure(places, count, 560, parts);
        const std::vector<uint8_t> message = random.bytes(560, 2);
        std::vector<uint8_t> bits(count + 1);
        code.encode(message.data(), bits.data());
        std::vector<float> sure(count + 1);
        std::transform(bits.begin(), bits.end(), sure.begin(),
                       [](uint8_t bit) { return 1 - 2 * bit; });
        std::vector<float> priors(count + 1);
        std::vector<uint8_t> heard(message.size());
        for (uint32_t n = 0; n < count; n += 37) {
            std::vector<float> beliefs = sure;
            beliefs[n] *= -0.01F;
            code.start();
            EXPECT_FALSE(code.update(beliefs.data(), priors.data()));
            EXPECT_NEAR(priors[n], sure[n], 1e-3);
            EXPECT_TRUE(code.update(beliefs.data(), priors.data()));
            code.read(heard.data());
            EXPECT_EQ(heard, message);
        }
        EXPECT_THROW(code.configure(places, count, count, parts), std::invalid_argument);
    }
}

TEST(dirty_paper, the_long_ldpc_code_fills_in_erasures_at_any_size_and_rate)
{
    draws random;
    for (const auto& [bits, sent] :
         {std::pair<size_t, size_t>{131, 1000}, {1001, 2000}, {203, 9000}}) {
        long_ldpc code(bits, sent);
        const std::vector<uint8_t> info = random.bytes(bits, 2);
        std::vector<uint8_t> word(sent);
        code.encode(info.data(), word.data());
        std::vector<float> odds(sent, 1);
        for (size_t n = 0; n < sent; ++n)
            if (random.below(sent) < 3 * bits / 2)
                odds[n] = word[n] == 0 ? 1e4F : 1e-4F;
        std::vector<uint8_t> heard(bits);
        code.decode(odds.data(), 50, heard.data());
        EXPECT_EQ(heard, info) << bits << " in " << sent;
    }
}

TEST(dirty_paper, every_kind_and_rate_decodes_at_an_odd_length_and_survives_nan)
{
    draws random;
    const size_t length = 1003;
    for (const char* kind :
         {"tcq-ldpc", "tcq-irregular", "nested-turbo", "tcq-ttcm", "modulo-ldpc", "ttcm"})
        for (const double rate : {0.5, 1.0, 2.0}) {
            const dirty_paper_config config(rate, length, kind);
            const auto code = dirty_paper_code::make(config);
            const double noise = 0.1 / (std::pow(4, rate) - 1);
            const std::vector<uint8_t> bits = random.bytes(config.message_bits(), 2);
            const signal drawn = random.normal(length, 2);
            std::vector<double> known(length);
            std::vector<double> samples(length);
            for (size_t n = 0; n < length && config.cancels(); ++n)
                known[n] = 1e6 * drawn[n].real();
            code->encode(bits.data(), known.data(), noise, samples.data());
            for (size_t n = 0; n < length; ++n)
                samples[n] += known[n] + std::sqrt(noise) * drawn[n].imag();
            samples[500] = known[500] = NAN;
            std::vector<uint8_t> heard(bits.size());
            code->decode(samples.data(), noise, heard.data());
            EXPECT_LT(std::inner_product(bits.begin(), bits.end(), heard.begin(), 0, std::plus<>(),
                                         std::bit_xor<>()),
                      30)
                << kind << " at " << rate;
            code->encode(bits.data(), known.data(), noise, samples.data());
            EXPECT_TRUE(std::isfinite(std::accumulate(samples.begin(), samples.end(), 0.0)));
        }
}

} // namespace
} // namespace gr::mumimo::coding
