// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/coset_code.h"
#include "coding/dirty_paper/fraction_code.h"
#include "coding/dirty_paper/shaping.h"
#include "kernels/pam.h"

#include <algorithm>

namespace gr::mumimo::coding {

namespace {

/// How a rate is shared out. Both layers then fail at about the same SNR.
struct layering {
    int pam_bits;
    double fraction_bits; ///< per sample; the syndrome carries the rest
    std::vector<outer_code::part> parts;
    int iterations = 60; ///< of the syndrome's decoder
};

/// The parts began as a linear programme on BCJR's measured transfer curve. Their longest checks
/// were then shortened, until the error floor lay well under 1e-5.
layering irregular_layering(coset_code::size size)
{
    constexpr int iterations = 200;
    const auto length = static_cast<double>(size.length);
    const double unsure = 1 / std::sqrt(length); // a short fraction code needs more margin
    if (size.half_bits == 4)
        return {2, 1.008, {}, iterations};
    if (size.half_bits == 2)
        return {1, 0.163 - 0.9 * unsure, {{false, 14, 0.15}}, iterations};
    const double fraction = 0.016 - 1.2 * unsure;
    return {1,
            fraction * length < 200 ? 0 : fraction,
            {{true, 4, 0.3}, {true, 3, 0.2}, {false, 14, 0.17}},
            iterations};
}

layering layering_for(coset_code::size size, layers kind)
{
    if (kind == layers::modulo)
        return {size.half_bits / 2 + 1, size.half_bits / 2.0, {}};
    if (kind == layers::irregular)
        return irregular_layering(size);
    return size.half_bits == 1   ? layering{0, 0, {}}
           : size.half_bits == 2 ? layering{1, 0.148, {}}
                                 : layering{2, 1.005, {}};
}

class layered_code : public coset_code
{
public:
    layered_code(size size, layers kind, const layering& shares, bool plain)
        : d_length(size.length), d_trellis(kind != layers::modulo), d_iterations(shares.iterations),
          d_fraction_bits(
              static_cast<size_t>(shares.fraction_bits * static_cast<double>(d_length))),
          d_quantiser(plain), d_syndrome(plain, shares.parts), d_points(d_length)
    {
        const fraction_code::size fractions{d_length, shares.pam_bits, d_fraction_bits};
        if (d_fraction_bits != 0)
            d_fractions = kind == layers::irregular ? make_long_fractions(fractions)
                                                    : make_standard_fractions(fractions);
        if (d_trellis)
            d_syndrome.configure({d_length}, size.message_bits() - d_fraction_bits);
    }

    float period() const override { return d_trellis ? trellis_quantiser::period : 1; }
    float distortion() const override
    {
        return d_trellis ? trellis_quantiser::distortion : 1.0F / 12;
    }

    void approach(const uint8_t* message, float* targets) override
    {
        map_fractions(message);
        if (d_trellis)
            d_syndrome.encode(message + d_fraction_bits, d_points.data());
        for (size_t n = 0; n < d_length; ++n)
            targets[n] = d_trellis ? targets[n] - d_points[n] : d_points[n] - targets[n];
        if (d_trellis)
            d_quantiser.subtract_from_nearest(targets, d_length);
        else
            kernels::folded_offsets(targets, d_length, 0, 1, targets);
    }

    void decode(const float* samples, float variance, uint8_t* message) override
    {
        if (d_fractions)
            d_fractions->decode(samples, variance, message);
        if (!d_trellis)
            return;
        map_fractions(message);
        for (size_t n = 0; n < d_length; ++n)
            d_points[n] = samples[n] - d_points[n];
        d_sharpness.assign(d_length, 0.5F / variance);
        d_syndrome.decode(d_points.data(), d_sharpness.data(), d_iterations,
                          message + d_fraction_bits);
    }

private:
    void map_fractions(const uint8_t* message)
    {
        if (d_fractions)
            d_fractions->encode(message, d_points.data());
        else
            std::fill(d_points.begin(), d_points.end(), 0);
    }

    size_t d_length;
    bool d_trellis;
    int d_iterations;
    size_t d_fraction_bits;
    std::unique_ptr<fraction_code> d_fractions; // null if they carry nothing
    trellis_quantiser d_quantiser;
    syndrome_code d_syndrome;
    std::vector<float> d_points;
    std::vector<float> d_sharpness;
};

} // namespace

std::unique_ptr<coset_code> make_layered_code(coset_code::size size, layers kind, bool plain)
{
    return std::make_unique<layered_code>(size, kind, layering_for(size, kind), plain);
}

} // namespace gr::mumimo::coding
