// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/correlate.h"
#include "kernels/elementwise.h"
#include "kernels/fir.h"
#include "kernels/noise.h"
#include "kernels/split_fir.h"
#include "kernels/tone_map.h"
#include "kernels/tone_matrix.h"

#include <numeric>

namespace gr::mumimo::kernels {

ON_EACH_INSTRUCTION_SET(sample_kernels);

constexpr std::array<size_t, 8> sizes = {0, 1, 3, 8, 13, 52, 67, 259};

TEST_P(sample_kernels, elementwise_loops_match_plain_arithmetic)
{
    for (const size_t count : sizes) {
        const signal a = random.normal(count, 9);
        const signal b = random.normal(count);
        signals out(5, signal(count));
        signal wrapped = a;
        std::vector<float> squares(2 * count, 1);
        multiply(a.data(), b.data(), {0.5F, -2}, out[0].data(), count);
        multiply(a.data(), b.data(), out[3].data(), count);
        scale(a.data(), 3, out[1].data(), count);
        add_scaled(a.data(), b.data(), -2, out[2].data(), count);
        multiply_less(a.data(), b.data(), a.data(), 3, {1, 2}, out[4].data(), count);
        modulo(wrapped.data(), 2, count);
        accumulate_squares(b.data(), squares.data(), count);
        for (size_t n = 0; n < count; ++n) {
            EXPECT_LT(std::abs(out[0][n] - cf(0.5F, -2) * a[n] * b[n]), 1e-4);
            EXPECT_LT(std::abs(out[3][n] - a[n] * b[n]), 1e-4);
            EXPECT_LT(std::abs(out[4][n] - (a[n] * (b[n] - 3.0F) - cf(1, 2))), 1e-4);
            EXPECT_EQ(out[1][n], 3.0F * a[n]);
            EXPECT_LT(std::abs(out[2][n] - (a[n] - 2.0F * b[n])), 1e-5);
            EXPECT_NEAR(wrapped[n].real(), std::remainder(a[n].real(), 2), 1e-5);
            EXPECT_NEAR(wrapped[n].imag(), std::remainder(a[n].imag(), 2), 1e-5);
            EXPECT_NEAR(squares[2 * n + 1], 1 + b[n].imag() * b[n].imag(), 1e-5);
        }
    }
}

TEST_P(sample_kernels, correlations_match_plain_sums)
{
    for (const size_t count : sizes) {
        const signal x = random.normal(count * lag_block + 16);
        cd total;
        signal products(count, 1);
        std::vector<float> energies(count, 2);
        lag_sums(x.data(), 16, count, products.data(), energies.data());
        for (size_t block = 0; block < count; ++block) {
            cf product = 1;
            float energy = 2;
            for (size_t n = block * lag_block; n < (block + 1) * lag_block; ++n) {
                product += x[n + 16] * std::conj(x[n]);
                energy += std::norm(x[n]);
            }
            EXPECT_LT(std::abs(products[block] - product), 1e-4);
            EXPECT_NEAR(energies[block], energy, 1e-4);
            total += x[block + 3] * std::conj(x[block]);
        }
        EXPECT_LT(std::abs(cd(correlate(&x[3], x.data(), count)) - total), 1e-3);
        const auto [sum, energy] = moments_of(x.data(), x.size());
        EXPECT_LT(std::abs(sum - std::accumulate(x.begin(), x.end(), cf())), 1e-3);
        EXPECT_NEAR(energy, correlate(x.data(), x.data(), x.size()).real(), 1e-2);
    }
}

TEST_P(sample_kernels, folding_is_a_product_a_sum_and_a_modulo)
{
    for (const size_t inputs : {0, 1, 3})
        for (const float period : {0.0F, 3.0F}) {
            const size_t tones = 2 + random.below(30);
            const size_t count = tones * (1 + random.below(10));
            tone_matrix matrix(1, inputs, tones);
            for (size_t w = 0; w < inputs * tones; ++w)
                matrix.set(0, w / tones, w % tones, random.normal(1)[0]);
            signals in = random.normals(inputs, count);
            const signal dither = random.normal(count);
            const signal own = random.normal(count);
            signal folded = own;
            matrix.fold(pointers(in).data(), dither.data(), 2, period, folded.data(), count);
            for (size_t n = 0; n < count; ++n) {
                cf sum = own[n] + 2.0F * dither[n];
                for (size_t i = 0; i < inputs; ++i)
                    sum += matrix.get(0, i, n % tones) * in[i][n];
                if (period != 0)
                    sum = {std::remainder(sum.real(), period), std::remainder(sum.imag(), period)};
                ASSERT_LT(std::abs(folded[n] - sum), 1e-4);
            }
        }
}

TEST_P(sample_kernels, tone_matrix_matches_plain_products_at_sizes_that_do_not_divide)
{
    for (int trial = 0; trial < 60; ++trial) {
        const size_t outputs = trial == 0 ? 4 : 1 + random.below(9);
        const size_t inputs = trial == 0 ? 4 : 1 + random.below(5);
        const size_t tones = trial % 4 == 0 ? 1 : 1 + random.below(55);
        const size_t count = random.below(400);
        const size_t first = random.below(100);
        const signal weights = random.normal(outputs * inputs * tones);
        tone_matrix matrix(outputs, inputs, tones);
        for (size_t w = 0; w < weights.size(); ++w)
            matrix.set(w / tones / inputs, w / tones % inputs, w % tones, weights[w]);
        signals in = random.normals(inputs, count);
        signals out(outputs, signal(count));
        matrix.apply(pointers(in).data(), pointers(out).data(), count, first);
        for (size_t o = 0; o < outputs; ++o)
            for (size_t n = 0; n < count; ++n) {
                cf sum;
                for (size_t i = 0; i < inputs; ++i)
                    sum += weights[(o * inputs + i) * tones + (first + n) % tones] * in[i][n];
                ASSERT_LT(std::abs(out[o][n] - sum), 1e-4);
            }
    }
}

TEST_P(sample_kernels, split_fir_matches_plain_convolution_however_it_is_cut)
{
    for (const size_t outputs : {1, 2, 7}) {
        const size_t inputs = 1 + random.below(3);
        const size_t length = 1 + random.below(20);
        const size_t count = 1000;
        const signal taps = random.normal(outputs * inputs * length);
        split_fir filter(outputs, inputs, length);
        std::vector<float> parts;
        filter.split(taps.data(), parts);
        filter.set_taps(std::vector<float>(parts.size()), parts, 0.5F);
        signals in = random.normals(inputs, count);
        signals out(outputs, signal(count));
        for (size_t done = 0, part = 0; done < count; done += part) {
            part = std::min(count - done, done == 0 ? split_fir::piece : random.below(100));
            filter.filter(pointers(in, done).data(), pointers(out, done).data(), part);
        }
        for (size_t at = 0; at < outputs * count; ++at) {
            const size_t n = at % count;
            cf sum;
            for (size_t w = 0; w < inputs * length; ++w)
                if (w % length <= n)
                    sum += taps[at / count * inputs * length + w] * in[w / length][n - w % length];
            ASSERT_LT(std::abs(2.0F * out[at / count][n] - sum), 1e-4);
        }
    }
}

TEST_P(sample_kernels, tone_map_touches_only_its_bins_and_samples_beyond_a_limit_are_counted)
{
    const std::vector<uint32_t> used = {20, 21, 22, 23, 24, 25, 27, 1, 2, 3, 5, 6, 7, 8};
    const signal cells = random.normal(used.size());
    const signal weights = random.normal(used.size());
    const tone_map map(used);
    signal bins(28);
    signal back(used.size());
    map.scatter(cells.data(), 2, bins.data());
    map.gather(bins.data(), weights.data(), back.data());
    size_t beyond = 0;
    for (size_t k = 0; k < used.size(); ++k) {
        EXPECT_EQ(bins[used[k]], 2.0F * cells[k]);
        EXPECT_LT(std::abs(back[k] - 2.0F * weights[k] * cells[k]), 1e-5);
        beyond += std::max(std::abs(cells[k].real()), std::abs(cells[k].imag())) > 0.5F ? 1 : 0;
    }
    EXPECT_EQ(std::count(bins.begin(), bins.end(), cf()), 14);
    EXPECT_EQ(count_beyond(cells.data(), 0.5F, cells.size()), beyond);
}

TEST_P(sample_kernels, matrix_fir_matches_plain_convolution)
{
    for (const size_t count : sizes) {
        const size_t outputs = 1 + random.below(7);
        const size_t inputs = 1 + random.below(3);
        const size_t length = 1 + random.below(20);
        const signal taps = random.normal(outputs * inputs * length);
        signals in = random.normals(inputs, count + length - 1);
        signals out(outputs, signal(count));
        matrix_fir(taps.data(), outputs, inputs, length, pointers(in).data(), pointers(out).data(),
                   count);
        for (size_t o = 0; o < outputs; ++o)
            for (size_t n = 0; n < count; ++n) {
                cf sum;
                for (size_t w = 0; w < inputs * length; ++w)
                    sum +=
                        taps[o * inputs * length + w] * in[w / length][n + length - 1 - w % length];
                ASSERT_LT(std::abs(out[o][n] - sum), 1e-4);
            }
    }
}

TEST_P(sample_kernels, interpolation_equals_a_convolution_with_zeros_between_the_symbols)
{
    for (const size_t count : sizes) {
        const size_t length = 1 + random.below(14);
        const signal taps = random.normal(length);
        const auto* pulse = reinterpret_cast<const float*>(taps.data());
        const signal in = random.normal(count + length - 1);
        signal out(2 * count);
        interpolate_by_two(pulse, length, in.data(), out.data(), count);
        for (size_t n = 0; n < out.size(); ++n) {
            cf sum;
            for (size_t l = n % 2; l < 2 * length; l += 2)
                sum += pulse[l] * in[(n + 2 * length - 2 - l) / 2];
            ASSERT_LT(std::abs(out[n] - sum), 1e-4);
        }
    }
}

TEST_P(sample_kernels, noise_is_white_circular_and_gaussian)
{
    constexpr size_t count = 200'000;
    signal x(count);
    gaussian_noise(7).add(x.data(), 4, count);
    cd square;
    cd neighbour;
    std::array<double, 3> beyond{};
    for (size_t n = 1; n < count; ++n) {
        square += x[n] * x[n];
        neighbour += x[n] * std::conj(x[n - 1]);
        for (size_t k = 0; k < beyond.size(); ++k)
            beyond[k] += std::norm(x[n]) > 4 * (0.5 + 3.0 * static_cast<double>(k)) ? 1 : 0;
    }
    EXPECT_NEAR(mean_square_error(x, signal(count)), 4, 0.04);
    EXPECT_LT(std::abs(square) / count, 0.05);
    EXPECT_LT(std::abs(neighbour) / count, 0.04);
    for (size_t k = 0; k < beyond.size(); ++k) { // |x|^2 is exponential
        const double expected = count * std::exp(-(0.5 + 3.0 * static_cast<double>(k)));
        EXPECT_NEAR(beyond[k], expected, 4 * std::sqrt(expected));
    }
}

TEST_P(sample_kernels, noise_depends_on_its_seed_alone)
{
    signal cut(1000);
    gaussian_noise source(3);
    source.add(cut.data(), 1, 7);
    source.add(&cut[7], 1, 993);
    use_instruction_set(all().back());
    signals whole(2, signal(1000));
    gaussian_noise(3).add(whole[0].data(), 1, 1000);
    gaussian_noise(4).add(whole[1].data(), 1, 1000);
    EXPECT_LT(mean_square_error(cut, whole[0]), 1e-10);
    EXPECT_GT(mean_square_error(cut, whole[1]), 1.5);
}

} // namespace gr::mumimo::kernels
