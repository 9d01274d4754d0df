// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/rows.h"
#include "kernels/stacks/stacks.h"

#include <numeric>

namespace gr::mumimo::kernels {

ON_EACH_INSTRUCTION_SET(stack_kernels);

namespace {

std::vector<cd> widened(const signal& values)
{
    return {values.begin(), values.end()};
}

} // namespace

TEST_P(stack_kernels, beams_make_a_channel_triangular_and_none_beats_the_strongest_mode)
{
    for (const matrix_shape shape : {matrix_shape{1, 1}, {3, 3}, {4, 9}, {13, 14}}) {
        constexpr size_t count = 11;
        const size_t rows = shape.rows;
        const std::vector<cd> H = widened(random.normal(count * shape.size()));
        std::vector<cd> beams(H.size());
        std::vector<cd> L(count * rows * rows);
        std::vector<double> gains(count * rows);
        factor_lq(H.data(), shape, count, 0, beams.data(), L.data(), gains.data());
        multiply_stacks(H.data(), shape.size(), shape, beams.data(), shape.size(), rows, count,
                        L.data());
        std::vector<cd> modes(count * shape.columns);
        std::vector<cd> heard(count * rows);
        std::vector<double> best(count);
        std::vector<double> others(count * rows);
        strongest_modes(H.data(), shape, count, modes.data());
        multiply_stacks(H.data(), shape.size(), shape, modes.data(), shape.columns, 1, count,
                        heard.data());
        column_energies(heard.data(), {rows, 1}, count, best.data());
        column_energies(L.data(), {rows, rows}, count, others.data());
        for (size_t n = 0; n < count * rows; ++n) {
            for (size_t c = n % rows; c < rows; ++c)
                ASSERT_LT(std::abs(L[n * rows + c] - (c == n % rows ? gains[n] : 0)), 1e-12);
            ASSERT_GT(others[n], 0);
            ASSERT_LT(others[n], best[n / rows] + 1e-12);
        }
    }
}

TEST_P(stack_kernels, split_rates_are_sums_of_logarithms_however_large)
{
    const std::vector<double> signal(300, 1e9);
    const std::vector<double> interference(300, 3);
    const std::vector<double> on{0, 0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1};
    const std::vector<double> kept(on.rbegin(), on.rend());
    for (const bool selected : {false, true}) {
        std::vector<double> nats(on.size());
        add_split_rates({signal.data(), interference.data(), 100, 2}, 3, 2, selected, on.data(),
                        kept.data(), on.size(), nats.data());
        for (size_t k = 0; k < on.size(); ++k)
            ASSERT_NEAR(nats[k],
                        100 * std::log1p(on[k] * (selected ? 1e9 : 2e9) / (2 + 3 * kept[k])), 1e-9);
    }
}

TEST_P(stack_kernels, real_rows_match_plain_sums)
{
    for (const size_t length : {2, 10, 86}) {
        const std::vector<cd> memory = widened(random.normal(4 * length));
        const auto* with = reinterpret_cast<const double*>(memory.data());
        std::vector<const double*> rows;
        for (size_t r = 7; r > 0; --r)
            rows.push_back(with + r * length);
        std::vector<double> sums(length - 1);
        std::vector<double> dots(rows.size());
        combine_rows(rows.data(), with, rows.size(), sums.size(), sums.data());
        dot_rows(rows.data(), rows.size(), with, length - 1, dots.data());
        for (size_t r = 0; r < rows.size(); ++r) {
            ASSERT_NEAR(dots[r], std::inner_product(with, with + length - 1, rows[r], 0.0), 1e-12);
            for (size_t n = 0; n < sums.size(); ++n)
                sums[n] -= with[r] * rows[r][n];
        }
        for (const double left : sums)
            ASSERT_NEAR(left, 0, 1e-12);
    }
}

TEST_P(stack_kernels, a_turned_row_or_column_overlaps_itself_by_the_turn_times_its_energy)
{
    for (const size_t length : {1, 4, 7}) {
        const std::vector<cd> rows = widened(random.normal(3 * length));
        const std::vector<cd> factors = widened(random.normal(3));
        std::vector<cd> turned(rows.size());
        std::vector<cd> overlaps(3);
        turn_rows(rows.data(), factors.data(), 3, length, turned.data());
        overlap_rows(turned.data(), rows.data(), 3, length, overlaps.data());
        for (size_t n = 0; n < rows.size(); ++n)
            overlaps[n / length] -= factors[n / length] * std::norm(rows[n]);
        std::vector<cd> by_column(3);
        turned = rows;
        turn_columns(turned.data(), factors.data(), length, 3);
        overlap_columns(turned.data(), rows.data(), length, 3, by_column.data());
        for (size_t n = 0; n < rows.size(); ++n)
            by_column[n % 3] -= factors[n % 3] * std::norm(rows[n]);
        for (size_t n = 0; n < 3; ++n)
            ASSERT_LT(std::abs(overlaps[n]) + std::abs(by_column[n]), 1e-12);
    }
}

} // namespace gr::mumimo::kernels
