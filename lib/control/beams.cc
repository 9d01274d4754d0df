// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/beams.h"

#include "control/channel_past.h"
#include "kernels/rows.h"

#include <numeric>

namespace gr::mumimo::control {

namespace {

/// Beams that jump about by this share of their power are held over each row.
constexpr double rough = 2e-3;

double median(std::vector<double> values)
{
    std::sort(values.begin(), values.end());
    return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// The mean square of each run's highest difference, for unit gain on noise. No run crosses a
/// band's edge.
std::vector<double> bends(const phy::frame_grid& grid, const cd* beams)
{
    const size_t width = grid.tx * (grid.streams + 1);
    const size_t band = grid.row_starts[1];
    const size_t run = grid.has_subbands ? std::min<size_t>(band, 5) : 5;
    std::array<double, 5> taps{1};
    for (size_t order = 1; order < run; ++order)
        for (size_t i = order; i > 0; --i)
            taps[i] -= taps[i - 1];
    const double gain = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0);
    std::vector<double> found;
    std::vector<cd> difference(width);
    for (size_t row = 0; row < grid.rows() / band * band; ++row) {
        if (row % band + run > band)
            continue;
        std::array<const double*, 5> rows{};
        for (size_t i = 0; i < run; ++i)
            rows[i] = reinterpret_cast<const double*>(beams + (row + i) * width);
        kernels::combine_rows(rows.data(), taps.data(), run, 2 * width,
                              reinterpret_cast<double*>(difference.data()));
        found.push_back(mean_square(difference.data(), width) / gain);
    }
    return found;
}

/// What a user's errors add to the noise on one row.
struct row_noise {
    double noise = 1;   ///< with the others' streams. Its pilots show a user its own
    double streams = 0; ///< that it separates or cancels
};

} // namespace

bool find_owners(const phy::frame_grid& grid, const int64_t* users, size_t streams, int* owners)
{
    const size_t columns = grid.streams + 1;
    std::fill_n(owners, grid.bands() * columns, -1);
    for (size_t band = 0; band < grid.bands(); ++band)
        for (size_t row = grid.row_starts[band]; row < grid.row_starts[band + 1]; ++row)
            for (size_t j = 0; j < streams; ++j) {
                int& owner = owners[(grid.has_subbands ? band : 0) * columns + j];
                const auto user = static_cast<int>(users[row * streams + j]);
                if (user >= 0 && owner >= 0 && user != owner)
                    return false;
                owner = std::max(owner, user);
            }
    for (size_t band = 1; band < grid.bands() && !grid.has_subbands; ++band)
        std::copy_n(owners, columns, owners + band * columns);
    return true;
}

bool line_up(const phy::frame_grid& grid, bool real, cd* beams)
{
    const size_t columns = grid.streams + 1;
    const size_t width = grid.tx * columns;
    std::vector<cd> turns(columns, 1);
    std::vector<cd> overlaps(columns);
    for (cd* row = beams + width; row != beams + grid.rows() * width; row += width) {
        kernels::overlap_columns(row - width, row, grid.tx, columns, overlaps.data());
        // Real streams are told apart by their phases, so those turn together.
        for (size_t j = 0; j < columns; ++j)
            if (const cd overlap = overlaps[real ? 0 : j]; squared(overlap) > 0)
                turns[j] = overlap * (1 / std::sqrt(squared(overlap)));
        kernels::turn_columns(row, turns.data(), grid.tx, columns);
    }
    const std::vector<double> found = bends(grid, beams);
    return !found.empty() && median(found) < rough * mean_square(beams, grid.rows() * width);
}

std::vector<int> pilot_boosts(const phy::frame_grid& grid, const int* owners, const double* powers)
{
    const size_t columns = grid.streams + 1;
    std::vector<double> used(columns);
    std::vector<double> spent(columns);
    for (size_t band = 0; band < grid.bands(); ++band)
        for (size_t row = grid.row_starts[band]; row < grid.row_starts[band + 1]; ++row)
            for (size_t j = 0; j < columns; ++j) {
                used[j] += owners[band * columns + j] >= 0 ? 1 : 0;
                spent[j] += powers[row * columns + j];
            }
    const double mean = std::accumulate(spent.begin(), spent.end(), 0.0) /
                        std::accumulate(used.begin(), used.end(), 0.0);
    std::vector<int> boosts(columns);
    for (size_t j = 0; j < columns; ++j)
        if (used[j] > 0 && spent[j] > 0)
            boosts[j] = static_cast<int>(
                std::lrint(std::clamp(10 * std::log10(mean * used[j] / spent[j]), -20.0, 30.0)));
    return boosts;
}

std::vector<double> predict_sinrs(const phy::frame_grid& grid, const phy::frame_header& header,
                                  const outlook& of, const double* powers, double pilots,
                                  cf* feedback)
{
    const size_t columns = header.columns();
    const size_t antennas = grid.rx_antennas[of.user];
    const bool shares = header.shares_common(of.user);
    const size_t privates = header.privates();
    const size_t common = header.common_of(of.user);
    const auto owns = [&](size_t band, size_t j) {
        return j >= privates ? shares && j == common
                             : header.at(band, j).user == static_cast<int>(of.user);
    };
    const auto for_each_row = [&](auto visit) {
        for (size_t band = 0; band < grid.bands(); ++band)
            for (size_t row = grid.row_starts[band]; row < grid.row_starts[band + 1]; ++row)
                visit(band, row);
    };

    std::vector<row_noise> rows(grid.rows());
    std::vector<cf> precoded(grid.rows() * antennas * columns);
    for_each_row([&](size_t band, size_t row) {
        for (size_t j = 0; j < columns; ++j)
            if (owns(band, j))
                rows[row].streams += 1;
            else
                rows[row].noise += of.error * powers[row * columns + j];
        const double scale = 1 / std::sqrt(rows[row].noise);
        for (size_t n = 0; n < antennas * columns; ++n)
            precoded[row * antennas * columns + n] = cf(scale * of.seen[row * of.stride + n]);
    });

    const phy::combiner filters(grid, header, of.user, of.method, precoded.data(), 1, true);
    std::vector<double> sinrs(grid.rows() * columns);
    for (size_t l = 0; l < filters.layers.size(); ++l)
        for_each_row([&](size_t band, size_t row) {
            if (filters.layers[l].stream[band] < 0)
                return;
            const size_t j = filters.layers[l].stream[band];
            const size_t cancelled = header.at(band, j).cancels() ? j : 0;
            const auto [noise, streams] = rows[row];
            // The error on its own streams disturbs only where the encoder cancels them. The
            // pilots' noise adds a share for each stream.
            const double* power = powers + row * columns;
            double extra = streams / pilots;
            for (size_t i = 0; i < cancelled; ++i) {
                cf gain;
                for (size_t r = 0; r < antennas; ++r)
                    gain += filters.weights.get(l, r, row) *
                            precoded[(row * antennas + r) * columns + i];
                feedback[(row * grid.streams + j) * grid.streams + i] = gain;
                // The user divides by its true gain, and the encoder by the one that it believed.
                extra += of.error * ((owns(band, i) ? power[i] : 0) + power[j] * squared(cd(gain)));
            }
            double length = 0;
            double known = 0;
            for (size_t r = 0; r < antennas; ++r) {
                length += squared(cd(filters.weights.get(l, r, row)));
                known += squared(cd(precoded[(row * antennas + r) * columns + j]));
            }
            known *= noise / static_cast<double>(antennas);
            // The error adds to a stream's own gain, and fades: e^-0.577 of it counts in dB.
            const double own_error = 0.56 * of.error * power[j];
            const double luck = known > 0 ? 1 + own_error / (known * streams * streams) : 1;
            const double sinr = filters.layers[l].sinr[row];
            const double harm = sinr * extra * length / (header.real ? 2 : 1);
            sinrs[row * columns + j] = luck * sinr * noise / (noise + harm);
        });
    return sinrs;
}

} // namespace gr::mumimo::control
