// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/fraction_code.h"

#include "coding/dirty_paper/long_ldpc.h"
#include "coding/ldpc_decoder.h"
#include "coding/ldpc_encoder.h"
#include "kernels/pam.h"

#include <algorithm>

namespace gr::mumimo::coding {

namespace {

constexpr int iterations = 200;

/// `labels` are [bit][sample], the highest bit first.
void map_gray(const std::vector<uint8_t>& labels, size_t length, float* points)
{
    std::vector<uint8_t> indices(length);
    uint8_t* index = indices.data();
    float step = 1;
    for (size_t first = 0; first < labels.size(); first += length, step /= 2) {
        const uint8_t* plane = &labels[first];
        for (size_t n = 0; n < length; ++n)
            index[n] = static_cast<uint8_t>(2 * index[n] + ((index[n] ^ plane[n]) & 1));
    }
    for (size_t n = 0; n < length; ++n)
        points[n] = step * static_cast<float>(index[n]);
}

/// The samples in units of the points' spacing, as the kernels take them.
struct spaced_samples {
    void take(const float* samples, float variance, fraction_code::size size, int points)
    {
        const auto scale = static_cast<float>(points);
        values.resize(size.length);
        for (size_t n = 0; n < size.length; ++n)
            values[n] = scale * samples[n];
        sharpness.assign(size.length, 0.5F / (variance * scale * scale));
    }

    std::vector<float> values;
    std::vector<float> sharpness;
};

/// The blocks take turns bit by bit, so that each begins on the surest bits.
class standard_fractions : public fraction_code
{
public:
    explicit standard_fractions(size size)
        : d_size(size), d_labels(size.length * size.pam_bits), d_soft(d_labels.size())
    {
        const size_t bits = size.message_bits;
        const int graph = ldpc_code::choose_graph(bits, static_cast<double>(bits) /
                                                            static_cast<double>(d_labels.size()));
        const size_t blocks = ceil_div(bits, ldpc_code::max_info_bits(graph));
        for (size_t b = 0; b < blocks; ++b)
            d_blocks.emplace_back(graph, (bits + b) / blocks);
        d_sent.resize(d_labels.size() / blocks);
        d_heard.resize(d_sent.size());
    }

    void encode(const uint8_t* message, float* points) override
    {
        const size_t blocks = d_blocks.size();
        for (size_t b = 0; b < blocks; message += d_blocks[b++].info_bits()) {
            d_encoder.encode(d_blocks[b], message, d_sent.data(), d_sent.size());
            uint8_t* labels = &d_labels[b];
            const uint8_t* sent = d_sent.data();
            for (size_t n = 0, count = d_sent.size(); n < count; ++n)
                labels[n * blocks] = sent[n];
        }
        map_gray(d_labels, d_size.length, points);
    }

    void decode(const float* samples, float variance, uint8_t* message) override
    {
        d_samples.take(samples, variance, d_size, 1 << d_size.pam_bits);
        std::vector<int8_t*> planes;
        for (size_t first = 0; first < d_soft.size(); first += d_size.length)
            planes.push_back(&d_soft[first]);
        kernels::demap_pam(d_samples.values.data(), d_samples.sharpness.data(), d_size.length,
                           d_size.pam_bits, true, planes.data());
        for (size_t b = 0; b < d_blocks.size(); message += d_blocks[b++].info_bits())
            decode_block(b, message);
    }

private:
    void decode_block(size_t block, uint8_t* info)
    {
        const ldpc_code& code = d_blocks[block];
        const int8_t* soft = &d_soft[block];
        int8_t* heard = d_heard.data();
        for (size_t n = 0, count = d_heard.size(), stride = d_blocks.size(); n < count; ++n)
            heard[n] = soft[n * stride];
        d_decoder.load(code, heard, d_heard.size());
        // With no CRC to ask, the checks must hold twice running.
        for (int iteration = 0, held = 0; iteration < iterations && held < 2; ++iteration) {
            d_decoder.iterate();
            held = d_decoder.converged() ? held + 1 : 0;
        }
        d_beliefs.resize(code.info_bits());
        d_decoder.info_beliefs(d_beliefs.data());
        std::transform(d_beliefs.begin(), d_beliefs.end(), info, [](int8_t b) { return b < 0; });
    }

    size d_size;
    std::vector<ldpc_code> d_blocks;
    ldpc_encoder d_encoder;
    ldpc_decoder d_decoder;
    spaced_samples d_samples;
    std::vector<uint8_t> d_labels;
    std::vector<int8_t> d_soft;
    std::vector<uint8_t> d_sent;
    std::vector<int8_t> d_heard;
    std::vector<int8_t> d_beliefs;
};

class long_fractions : public fraction_code
{
public:
    explicit long_fractions(size size)
        : d_size(size), d_labels(size.length * size.pam_bits), d_odds(d_labels.size()),
          d_likelihoods(4 * size.length), d_code(size.message_bits, d_labels.size())
    {
    }

    void encode(const uint8_t* message, float* points) override
    {
        d_code.encode(message, d_labels.data());
        map_gray(d_labels, d_size.length, points);
    }

    void decode(const float* samples, float variance, uint8_t* message) override
    {
        const size_t length = d_size.length;
        d_samples.take(samples, variance, d_size, 1 << d_size.pam_bits);
        kernels::folded_likelihoods(d_samples.values.data(), d_samples.sharpness.data(), length,
                                    d_likelihoods.data());
        // Of the four nearest points, 0 and `partner` have a 0 in this bit.
        const auto weigh = [&](size_t partner, float* odds) {
            const float* zero = d_likelihoods.data();
            const float* other_zero = zero + partner * length;
            const float* one = zero + (partner % 3 + 1) * length;
            const float* other_one = zero + ((partner + 1) % 3 + 1) * length;
            for (size_t n = 0; n < length; ++n)
                odds[n] = (zero[n] + other_zero[n]) / (one[n] + other_one[n]);
        };
        weigh(d_size.pam_bits == 1 ? 2 : 1, d_odds.data());
        if (d_size.pam_bits == 2)
            weigh(3, &d_odds[length]);
        d_code.decode(d_odds.data(), iterations, message);
    }

private:
    size d_size;
    spaced_samples d_samples;
    std::vector<uint8_t> d_labels;
    std::vector<float> d_odds;
    std::vector<float> d_likelihoods;
    long_ldpc d_code;
};

} // namespace

std::unique_ptr<fraction_code> make_standard_fractions(fraction_code::size size)
{
    return std::make_unique<standard_fractions>(size);
}

std::unique_ptr<fraction_code> make_long_fractions(fraction_code::size size)
{
    return std::make_unique<long_fractions>(size);
}

} // namespace gr::mumimo::coding
