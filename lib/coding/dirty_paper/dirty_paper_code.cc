// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/dirty_paper_code.h"

#include "coding/dirty_paper/coset_code.h"
#include "kernels/require.h"

#include <random>

namespace gr::mumimo {

dirty_paper_config::dirty_paper_config(double rate, int length, std::string kind, uint32_t seed,
                                       std::optional<double> share)
    : d_rate(rate), d_length(length), d_kind(std::move(kind)), d_seed(seed), d_share(share)
{
    require(rate == 0.5 || rate == 1 || rate == 2, "rate must be 0.5, 1 or 2 bits per real sample");
    require_range("length", length, min_length, max_length);
    const bool nested = d_kind == "nested-turbo" || d_kind == "tcq-ttcm";
    require(
        nested || d_kind == "tcq-ldpc" || d_kind == "tcq-irregular" || d_kind == "modulo-ldpc" ||
            d_kind == "ttcm",
        "kind must be tcq-ldpc, tcq-irregular, nested-turbo, tcq-ttcm, modulo-ldpc or ttcm; got '" +
            d_kind + "'");
    require(nested || !share, "share belongs to the kinds nested-turbo and tcq-ttcm");
    if (nested) {
        const double best = rate == 1 ? 0.25 : 0.3;
        d_share = share.value_or(d_kind == "nested-turbo" && rate < 2 ? best : 0.5);
        require_range("share", *d_share, 0.0, 0.5);
    }
}

namespace coding {

namespace {

/// Costa's scheme on a coset code (Erez, Shamai and Zamir, 2005). The encoder steps from
/// alpha * interference - dither to a word, and the decoder looks at alpha * y - dither.
class costa_code : public dirty_paper_code
{
public:
    costa_code(std::unique_ptr<coset_code> code, const dirty_paper_config& config)
        : d_code(std::move(code)), d_unit(std::sqrt(d_code->distortion())),
          d_dither(config.length()), d_folded(config.length())
    {
        std::mt19937 random(config.seed());
        for (double& value : d_dither)
            value = static_cast<double>(random()) * 0x1p-32;
    }

    void encode(const uint8_t* bits, const double* interference, double noise,
                double* samples) override
    {
        fold(interference, noise);
        d_code->approach(bits, d_folded.data());
        const double scale = 1 / d_unit;
        for (size_t n = 0; n < d_folded.size(); ++n)
            samples[n] = d_folded[n] * scale;
    }

    void decode(const double* samples, double noise, uint8_t* bits) override
    {
        fold(samples, noise);
        d_code->decode(d_folded.data(), static_cast<float>(d_unit * d_unit * noise / (1 + noise)),
                       bits);
    }

private:
    /// In double precision, since the interference may dwarf the signal.
    void fold(const double* values, double noise)
    {
        constexpr double rounder = 0x1.8p52; // adding it leaves no room for a fraction
        const float period = d_code->period();
        const double scale = d_unit / (period * (1 + noise));
        for (size_t n = 0; n < d_folded.size(); ++n) {
            const double turns = values[n] * scale - d_dither[n];
            const auto part = static_cast<float>(turns - ((turns + rounder) - rounder));
            d_folded[n] = std::abs(part) <= 1 ? period * part : 0; // a NaN goes no further
        }
    }

    std::unique_ptr<coset_code> d_code;
    double d_unit;                // of the signal, in the code's own
    std::vector<double> d_dither; // in periods
    std::vector<float> d_folded;
};

} // namespace

void dirty_paper_code::check_noise(double noise)
{
    require_range("noise", noise, 1e-12, 1e6);
}

std::unique_ptr<dirty_paper_code> dirty_paper_code::make(const dirty_paper_config& config,
                                                         bool plain)
{
    if (!config.cancels())
        return make_ttcm(config, plain);
    const coset_code::size size{static_cast<size_t>(config.length()),
                                static_cast<int>(2 * config.rate())};
    const std::optional<double> share = config.share();
    const layers kind = config.kind() == "tcq-ldpc"        ? layers::regular
                        : config.kind() == "tcq-irregular" ? layers::irregular
                                                           : layers::modulo;
    return std::make_unique<costa_code>(
        share ? make_nested_turbo_code(size, *share, config.kind() == "nested-turbo", plain)
              : make_layered_code(size, kind, plain),
        config);
}

} // namespace coding

} // namespace gr::mumimo
