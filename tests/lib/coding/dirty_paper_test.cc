// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "coding/dirty_paper/dirty_paper_code.h"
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

TEST(dirty_paper, every_kind_and_rate_decodes_at_an_odd_length_and_survives_nan)
{
    draws random;
    const size_t length = 1003;
    for (const char* kind : {"tcq-ldpc", "nested-turbo", "tcq-ttcm", "modulo-ldpc", "ttcm"})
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
