// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/pilot_fit.h"

#include "phy/frame/sequences.h"

#include <Eigen/Cholesky>

namespace gr::mumimo::phy {

namespace {

constexpr size_t most_segments = 12;

Eigen::MatrixXd polynomials(const int* tones, Eigen::Index count, Eigen::Index orders)
{
    const Eigen::VectorXd place =
        Eigen::VectorXi::Map(tones, count).cast<double>().array() - tones[count / 2];
    Eigen::MatrixXd basis = Eigen::MatrixXd::Ones(count, orders);
    for (Eigen::Index i = 1; i < orders; ++i) {
        const Eigen::VectorXd next = basis.col(i - 1).cwiseProduct(place);
        const auto earlier = basis.leftCols(i);
        basis.col(i) =
            (next - earlier * (earlier.transpose() * next) / count).normalized() * std::sqrt(count);
    }
    return basis;
}

} // namespace

pilot_fit::pilot_fit(const frame_grid& grid, const std::vector<size_t>& starts)
{
    const auto comb = static_cast<Eigen::Index>(grid.comb);
    for (size_t p = 0; p + 1 < starts.size(); ++p) {
        const auto count = static_cast<Eigen::Index>(starts[p + 1] - starts[p]);
        const Eigen::Index orders = std::min<Eigen::Index>(count / comb, most_orders);
        const Eigen::MatrixXd basis = polynomials(&grid.data_tones[starts[p]], count, orders);
        const auto padded = [orders](const Eigen::MatrixXd& some) {
            weights all = weights::Zero(some.rows(), most_orders);
            all.leftCols(orders) = some.cast<float>();
            return all;
        };
        piece& made = d_pieces.emplace_back(piece{starts[p], padded(basis), {}, {}});
        for (Eigen::Index c = 0; c < comb; ++c) {
            Eigen::MatrixXd seen(ceil_div(count - c, comb), orders);
            for (Eigen::Index n = 0; n < seen.rows(); ++n)
                seen.row(n) = basis.row(c + n * comb);
            const Eigen::MatrixXd solved = (seen.transpose() * seen).ldlt().solve(seen.transpose());
            made.solutions.push_back(padded(solved.transpose()));
            made.precision.emplace_back(
                1 / (made.solutions.back().colwise().squaredNorm().array() + 1e-9F));
        }
    }
}

pilot_fit::course pilot_fit::fit(const frame_grid& grid, const piece& part, const cf* cells,
                                 bool moves) const
{
    std::array<by_order, 5> moments;
    std::array<coefficients, 3> sums;
    moments.fill(by_order::Zero());
    sums.fill(coefficients::Zero());
    size_t times = 1;
    for (const look& each : d_looks) {
        times += moves && &each != d_looks.data() && each.symbol != (&each)[-1].symbol ? 1 : 0;
        const size_t first = part.first + each.comb;
        const cf* points = pilot_points(grid, each.symbol) + first;
        const cf* heard = cells + each.symbol * grid.tones() + first;
        const weights& solution = part.solutions[each.comb];
        coefficients found = coefficients::Zero();
        for (Eigen::Index n = 0; n < solution.rows(); ++n)
            found += solution.row(n).transpose().array() *
                     (heard[n * grid.comb] * std::conj(points[n * grid.comb]));
        by_order weight = part.precision[each.comb];
        for (size_t power = 0; power < (moves ? moments.size() : 1); ++power, weight *= each.time) {
            moments[power] += weight;
            if (power < sums.size())
                sums[power] += weight * found;
        }
    }
    const by_order none = by_order::Zero();
    course made{{sums[0] / moments[0], coefficients::Zero(), coefficients::Zero()},
                {1 / moments[0], none, none},
                moments[1] / moments[0],
                none,
                none};
    if (times > 1) {
        made.errors[1] = 1 / (moments[2] - made.centre * moments[1]);
        made.terms[1] = made.errors[1] * (sums[1] - made.centre * sums[0]);
    }
    if (times > 2) {
        made.lean = made.errors[1] * (moments[3] - made.centre * moments[2]);
        made.level = moments[2] / moments[0] - made.lean * made.centre;
        made.errors[2] = 1 / (moments[4] - made.lean * moments[3] - made.level * moments[2]);
        made.terms[2] = made.errors[2] * (sums[2] - made.lean * sums[1] - made.level * sums[0]);
    }
    return made;
}

void pilot_fit::shrink(float noise, const std::array<float, 3>& most)
{
    const auto count = static_cast<float>(d_courses.size());
    for (size_t term = 0; term < 3; ++term) {
        // The less likely a term is, the further it must stand out.
        const float doubt = 1 + static_cast<float>(1 + term) / std::sqrt(count);
        by_order power = by_order::Zero();
        for (const course& each : d_courses)
            power += each.terms[term].abs2() - doubt * noise * each.errors[term];
        power = (power.max(0) / count).min(most[term]);
        for (course& each : d_courses) {
            by_order kept = power / (power + noise * each.errors[term] + 1e-37F);
            if (term == 0) // the gain itself stays unbiased: the decoder needs its size too
                kept[0] = 1;
            each.terms[term] *= kept;
        }
    }
}

void pilot_fit::estimate(const frame_grid& grid, const cf* const* cells, size_t antennas,
                         frame_estimate& made)
{
    const frame_header& header = made.header;
    const size_t columns = header.columns();
    const std::vector<size_t> turns = pilot_turns(grid, header);
    made.precoded.assign(grid.tones() * antennas * columns, cf());
    const bool moves = made.change > 0;
    made.drift.assign(moves ? made.precoded.size() : 0, cf());
    made.bend = made.drift;
    for (size_t j = 0; j < columns; ++j) {
        d_looks.clear();
        for (size_t n = 0; n < turns.size(); ++n)
            if (const size_t symbol = grid.first_pilot() + n / grid.comb; turns[n] == j)
                d_looks.push_back({symbol, n % grid.comb, grid.time_of(symbol)});
        if (d_looks.empty())
            continue;
        d_courses.clear();
        for (size_t r = 0; r < antennas; ++r)
            for (const piece& part : d_pieces)
                d_courses.push_back(fit(grid, part, cells[r], moves));
        // A stream's looks fall on different tones, whose differences would pass for motion and be
        // extrapolated. The soundings show how much motion there can be.
        const float scale = 1 / pilot_gain(grid, header, j);
        const float drift = 4 * made.change / (scale * scale);
        shrink(made.sync.noise, {INFINITY, drift, drift * (0.02F + made.relative_change)});
        for (size_t n = 0; n < d_courses.size(); ++n) {
            const piece& part = d_pieces[n % d_pieces.size()];
            const auto& [terms, errors, centre, lean, level] = d_courses[n];
            const coefficients bend = scale * terms[2];
            const coefficients slope = scale * terms[1] - bend * lean;
            const coefficients middle = scale * (terms[0] - terms[1] * centre) - bend * level;
            size_t at = (part.first * antennas + n / d_pieces.size()) * columns + j;
            for (Eigen::Index k = 0; k < part.basis.rows(); ++k, at += antennas * columns) {
                made.precoded[at] = (part.basis.row(k).transpose().array() * middle).sum();
                if (!moves)
                    continue;
                made.drift[at] = (part.basis.row(k).transpose().array() * slope).sum();
                made.bend[at] = (part.basis.row(k).transpose().array() * bend).sum();
            }
        }
    }
    // Steps of 1 / n of the drift leave 1 / (12 n^2) of its power: a twentieth of the noise at
    // most.
    const auto size = static_cast<Eigen::Index>(made.drift.size());
    const float drift = Eigen::VectorXcf::Map(made.drift.data(), size).squaredNorm() +
                        Eigen::VectorXcf::Map(made.bend.data(), size).squaredNorm() / 3;
    const float steps =
        std::sqrt(drift / made.sync.noise / static_cast<float>(grid.tones() * antennas) * 20 / 12);
    made.segments = 1 + static_cast<size_t>(std::fmin(steps, most_segments - 1));
}

} // namespace gr::mumimo::phy
