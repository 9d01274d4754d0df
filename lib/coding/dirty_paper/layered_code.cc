// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/coset_code.h"
#include "coding/dirty_paper/shaping.h"
#include "coding/ldpc_decoder.h"
#include "coding/ldpc_encoder.h"
#include "kernels/bits.h"
#include "kernels/pam.h"

#include <algorithm>

namespace gr::mumimo::coding {

namespace {

constexpr int ldpc_iterations = 200;
constexpr int syndrome_iterations = 60;

/// How a rate is shared out. Both layers then fail at about the same SNR.
struct layering {
    int pam_bits;
    double ldpc_bits; ///< per sample; the syndrome carries the rest
};

layering layering_for(int half_bits, bool trellis)
{
    if (!trellis)
        return {half_bits / 2 + 1, half_bits / 2.0};
    return half_bits == 1   ? layering{0, 0}
           : half_bits == 2 ? layering{1, 0.148}
                            : layering{2, 1.005};
}

class layered_code : public coset_code
{
public:
    layered_code(size size, bool trellis, bool plain)
        : d_length(size.length), d_trellis(trellis), d_quantiser(plain), d_syndrome(plain),
          d_points(d_length), d_scaled(d_length), d_sharpness(d_length)
    {
        const layering layers = layering_for(size.half_bits, trellis);
        d_levels = static_cast<float>(1 << layers.pam_bits);
        d_ldpc_bits = static_cast<size_t>(layers.ldpc_bits * static_cast<double>(d_length));
        if (d_ldpc_bits != 0) {
            const int graph =
                ldpc_code::choose_graph(d_ldpc_bits, layers.ldpc_bits / layers.pam_bits);
            const size_t blocks = ceil_div(d_ldpc_bits, ldpc_code::max_info_bits(graph));
            for (size_t b = 0; b < blocks; ++b)
                d_blocks.emplace_back(graph, (d_ldpc_bits + b) / blocks);
        }
        d_labels.resize(d_length * layers.pam_bits);
        d_soft.resize(d_labels.size());
        d_sent.resize(d_labels.size() / std::max<size_t>(d_blocks.size(), 1));
        d_heard.resize(d_sent.size());
        if (trellis)
            d_syndrome.configure({d_length}, size.message_bits() - d_ldpc_bits);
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
            d_syndrome.encode(message + d_ldpc_bits, d_points.data());
        for (size_t n = 0; n < d_length; ++n)
            targets[n] = d_trellis ? targets[n] - d_points[n] : d_points[n] - targets[n];
        if (d_trellis)
            d_quantiser.subtract_from_nearest(targets, d_length);
        else
            kernels::folded_offsets(targets, d_length, 0, 1, targets);
    }

    void decode(const float* samples, float variance, uint8_t* message) override
    {
        for (size_t n = 0; n < d_length; ++n)
            d_scaled[n] = samples[n] * d_levels;
        std::fill(d_sharpness.begin(), d_sharpness.end(), 0.5F / (variance * d_levels * d_levels));
        std::vector<int8_t*> planes;
        for (size_t first = 0; first < d_soft.size(); first += d_length)
            planes.push_back(&d_soft[first]);
        kernels::demap_pam(d_scaled.data(), d_sharpness.data(), d_length,
                           static_cast<int>(planes.size()), true, planes.data());
        for (size_t b = 0, first = 0; b < d_blocks.size(); first += d_blocks[b++].info_bits())
            decode_block(b, message + first);
        if (!d_trellis)
            return;
        map_fractions(message);
        for (size_t n = 0; n < d_length; ++n)
            d_scaled[n] = samples[n] - d_points[n];
        std::fill(d_sharpness.begin(), d_sharpness.end(), 0.5F / variance);
        d_syndrome.decode(d_scaled.data(), d_sharpness.data(), syndrome_iterations,
                          message + d_ldpc_bits);
    }

private:
    /// The code blocks take turns bit by bit, so that each begins on the surest bits.
    void map_fractions(const uint8_t* message)
    {
        for (size_t b = 0; b < d_blocks.size(); message += d_blocks[b++].info_bits()) {
            d_encoder.encode(d_blocks[b], message, d_sent.data(), d_sent.size());
            for (size_t n = 0; n < d_sent.size(); ++n)
                d_labels[n * d_blocks.size() + b] = d_sent[n];
        }
        for (size_t n = 0; n < d_length; ++n) {
            unsigned index = 0;
            for (size_t at = n; at < d_labels.size(); at += d_length)
                index = 2 * index + ((index ^ d_labels[at]) & 1U);
            d_points[n] = static_cast<float>(index) / d_levels;
        }
    }

    void decode_block(size_t block, uint8_t* info)
    {
        const ldpc_code& code = d_blocks[block];
        for (size_t n = 0; n < d_heard.size(); ++n)
            d_heard[n] = d_soft[n * d_blocks.size() + block];
        d_decoder.load(code, d_heard.data(), d_heard.size());
        // With no CRC to ask, the checks must hold twice running.
        for (int iteration = 0, held = 0; iteration < ldpc_iterations && held < 2; ++iteration) {
            d_decoder.iterate();
            held = d_decoder.converged() ? held + 1 : 0;
        }
        d_beliefs.resize(code.info_bits());
        d_decoder.info_beliefs(d_beliefs.data());
        std::transform(d_beliefs.begin(), d_beliefs.end(), info, [](int8_t b) { return b < 0; });
    }

    size_t d_length;
    bool d_trellis;
    float d_levels;
    size_t d_ldpc_bits;
    std::vector<ldpc_code> d_blocks;
    ldpc_encoder d_encoder;
    ldpc_decoder d_decoder;
    trellis_quantiser d_quantiser;
    syndrome_code d_syndrome;
    std::vector<float> d_points;
    std::vector<float> d_scaled;
    std::vector<float> d_sharpness;
    std::vector<uint8_t> d_labels; // [bit][sample], Gray-coded
    std::vector<int8_t> d_soft;
    std::vector<uint8_t> d_sent;
    std::vector<int8_t> d_heard;
    std::vector<int8_t> d_beliefs;
};

} // namespace

std::unique_ptr<coset_code> make_layered_code(coset_code::size size, bool trellis, bool plain)
{
    return std::make_unique<layered_code>(size, trellis, plain);
}

} // namespace gr::mumimo::coding
