// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/readings.h"

#include "kernels/require.h"

#include <limits>

namespace gr::mumimo::control {

namespace {

constexpr int min_rate = 20;
constexpr double most_syndrome_rate = 0.97; // longer checks would fail on one weak tone
constexpr float least_sinr = 1e-3F;
/// For a subchannel to be worth its power: -9 dB, or -2.5 dB behind a modulo.
constexpr std::array<float, 2> worthwhile_sinr{0.125893F, 0.562341F};

/// [code][1, 2 or 4 bits in a cell]: those of docs/dirty-paper.md, and 0.4 dB for a shorter block.
constexpr std::array<std::array<float, 3>, phy::fixed_rate_codes.size()> fixed_rate_gaps_db{
    {{},
     {3.1F, 1.9F, 2},
     {4.4F, 2.7F, 2},
     {2.2F, 1.7F, 1.7F},
     {2, 1.5F, 1.7F},
     {3.9F, 3.5F, 3.1F}}};

int stepped(double rate, int step, int most)
{
    return std::min(static_cast<int>(rate * phy::codeword::rate_steps / step) * step, most);
}

} // namespace

int quantised_rate(const phy::header_fields& fields, double rate)
{
    return stepped(rate, fields.rate_step, fields.max_rate);
}

readings::readings(const phy::frame_grid& grid, phy::frame_header& header, const double* sinrs,
                   size_t count)
    : d_grid(grid), d_header(header), d_sinrs(count), d_db(count)
{
    std::vector<int> places(grid.users);
    for (const phy::codeword& word : header.codewords)
        if (word.user >= 0)
            d_list.push_back({word.user, word.label, places[word.user]++, d_list.size()});
    const size_t common = d_list.size();
    for (size_t user = 0; user < grid.users; ++user)
        if (header.shares_common(user))
            d_list.push_back(
                {static_cast<int>(user), grid.streams, -1, header.common_codeword(user)});
    const size_t columns = grid.streams + d_list.size() - common;
    require(count == grid.rows() * columns, "the SINRs must have the shape [row, column]");

    for (size_t c = 0; c < columns; ++c) {
        for (size_t row = 0, at = c * grid.rows(); row < grid.rows(); ++row, ++at) {
            const auto sinr = static_cast<float>(std::min(sinrs[row * columns + c], 1e30));
            d_sinrs[at] = sinr > least_sinr ? sinr : least_sinr;
            d_db[at] = decibels(d_sinrs[at]);
        }
        const bool shared = c >= grid.streams;
        const size_t sharer = common + c - grid.streams;
        const size_t stream = shared ? header.common_of(d_list[sharer].user) : c;
        for (size_t band = 0; band < grid.bands() && (shared || c < header.privates()); ++band)
            if (const phy::allocation& each = header.at(band, stream); each.used())
                d_stretches.push_back({shared ? sharer : each.codeword,
                                       band * header.columns() + stream,
                                       c * grid.rows() + grid.row_starts[band],
                                       grid.row_starts[band + 1] - grid.row_starts[band]});
    }
    const std::vector<double> none(d_list.size());
    correct(none, none);
}

std::vector<double> readings::means_db() const
{
    std::vector<double> sums(d_list.size());
    std::vector<double> counts(d_list.size());
    for (const stretch& part : d_stretches) {
        // A tone that water-filling left dry measures about -3 dB behind a modulo.
        const float least = d_header.allocations[part.allocation].tiles() ? -3 : -30;
        for (size_t n = part.first; n < part.first + part.rows; ++n)
            sums[part.reading] += std::max(d_db[n], least);
        counts[part.reading] += static_cast<double>(part.rows);
    }
    std::transform(sums.begin(), sums.end(), counts.begin(), sums.begin(), std::divides<>());
    return sums;
}

void readings::correct(const std::vector<double>& by_db, const std::vector<double>& cuts)
{
    require(by_db.size() == d_list.size() && cuts.size() == d_list.size(),
            "each reading needs one correction");
    d_shifts.assign(by_db.begin(), by_db.end());
    d_cuts.assign(cuts.begin(), cuts.end());
    d_gains.clear();
    for (const float db : d_shifts)
        d_gains.push_back(std::pow(10.0F, db / 10));
}

std::vector<int> readings::best_cancellations(const rate_tables& tables, const double* cancelled,
                                              bool has_code) const
{
    using phy::cancellation;
    std::vector<std::array<float, 3>> worth(d_grid.streams);
    for (const stretch& part : d_stretches) {
        const size_t j = part.allocation % d_header.columns();
        if (j >= d_header.privates())
            break;
        const cancellation most = has_code ? cancellation::code : d_header.at(0, j).how;
        for (size_t n = part.first; n < part.first + part.rows && most != cancellation::none; ++n) {
            const auto left =
                static_cast<float>(cancelled[(n - j * d_grid.rows()) * d_grid.streams + j]);
            const float noise = 1 / (d_sinrs[n] * d_gains[part.reading]);
            const float db = d_db[n] + d_shifts[part.reading];
            worth[j][0] += tables.efficiency(cancellation::none, -decibels(noise + left));
            worth[j][1] += tables.efficiency(cancellation::modulo, db);
            worth[j][2] += most >= cancellation::code ? tables.efficiency(cancellation::code, db) -
                                                            2 * d_cuts[part.reading]
                                                      : 0;
        }
    }
    std::vector<int> best;
    for (size_t j = 0; j < d_grid.streams; ++j) {
        auto how = static_cast<cancellation>(std::max_element(worth[j].begin(), worth[j].end()) -
                                             worth[j].begin());
        if (how == cancellation::code && !d_header.at(0, j).cancels())
            how = cancellation::shaping;
        best.push_back(static_cast<int>(how));
    }
    return best;
}

/// For each allocation, the mean over its rows of measure(allocation, SINR, the same in dB). Its
/// worst user limits the common stream. Unused ones get 0.
template <class Measure>
std::vector<float> readings::band_means(Measure measure) const
{
    std::vector<float> means(d_header.allocations.size());
    for (const stretch& part : d_stretches)
        means[part.allocation] = std::numeric_limits<float>::infinity();
    for (const stretch& part : d_stretches) {
        float sum = 0;
        for (size_t n = part.first; n < part.first + part.rows; ++n)
            sum += measure(d_header.allocations[part.allocation],
                           d_sinrs[n] * d_gains[part.reading], d_db[n] + d_shifts[part.reading]);
        means[part.allocation] =
            std::min(means[part.allocation], sum / static_cast<float>(part.rows));
    }
    return means;
}

std::vector<bool> readings::choose_levels(const rate_tables& tables, int fixed)
{
    const std::vector<float> capacities =
        band_means([](const phy::allocation&, float sinr, float) { return std::log2(1 + sinr); });
    std::vector<bool> worthwhile(capacities.size());
    for (size_t n = 0; n < capacities.size(); ++n) {
        phy::allocation& each = d_header.allocations[n];
        const float sinr = std::exp2(capacities[n]) - 1;
        each.level = tables.nearest_level(sinr);
        each.bits = fixed != 0 ? fixed : each.level_bits();
        worthwhile[n] = sinr > worthwhile_sinr[each.tiles() ? 1 : 0];
    }
    return worthwhile;
}

/// Such a code knows one noise for all its cells, and its rate goes with the level.
void readings::choose_fixed_rates(std::vector<bool>& worthwhile)
{
    const std::vector<float> noises =
        band_means([](const phy::allocation&, float sinr, float) { return 1 / sinr; });
    for (size_t n = 0; n < noises.size(); ++n) {
        phy::allocation& each = d_header.allocations[n];
        if (each.code == 0 || !each.used())
            continue;
        const auto works = [&] {
            const int bits = each.fixed_rate_bits();
            const float capacity_db = decibels(static_cast<float>((1 << bits) - 1));
            return -decibels(noises[n]) >
                   capacity_db + fixed_rate_gaps_db.at(each.code).at(bits / 2);
        };
        while (each.level > 1 && !works())
            --each.level;
        worthwhile[n] = works();
    }
}

std::vector<bool> readings::choose_bits(const rate_tables& tables, int fixed)
{
    std::vector<int> most(d_header.allocations.size());
    for (phy::allocation& each : d_header.allocations)
        each.bits = fixed != 0 ? fixed : 2;
    for (const int bits : {2, 1, 4, 6, 8, 10}) {
        if (fixed != 0 || bits > d_grid.fields.max_bits)
            break;
        const std::vector<float> means =
            band_means([&](const phy::allocation& each, float, float db) {
                return tables.information(db - rate_tables::code_gap_db, bits, each.tiles());
            });
        for (size_t n = 0; n < most.size(); ++n) {
            phy::allocation& each = d_header.allocations[n];
            const int rate = quantised_rate(d_grid.fields, means[n]);
            // A smaller constellation wins a near tie: it decodes faster and more surely.
            if (rate >= min_rate && bits * rate > 1.02 * most[n] &&
                (bits > 1 || !(each.tiles() || d_header.real))) {
                each.bits = bits;
                most[n] = bits * rate;
            }
        }
    }
    return {most.begin(), most.end()};
}

std::vector<bool> readings::choose_constellations(const rate_tables& tables, int fixed)
{
    std::vector<bool> worthwhile =
        d_grid.fields.levels ? choose_levels(tables, fixed) : choose_bits(tables, fixed);
    if (d_header.code() != 0)
        choose_fixed_rates(worthwhile);
    const size_t columns = d_header.columns();
    if (!d_grid.has_subbands) { // a stream has all bands or none
        for (size_t n = columns; n < worthwhile.size(); ++n)
            worthwhile[n % columns] = worthwhile[n % columns] || worthwhile[n];
        for (size_t n = columns; n < worthwhile.size(); ++n)
            worthwhile[n] = worthwhile[n % columns];
    }
    return worthwhile;
}

void readings::choose_rates(const rate_tables& tables, int fixed, bool every)
{
    struct totals {
        double ldpc, bits, syndrome, cells;
    };
    std::vector<totals> sums(d_list.size());
    for (const stretch& part : d_stretches) {
        const phy::allocation& each = d_header.allocations[part.allocation];
        const rate_tables::cell carries(tables, each);
        totals& sum = sums[part.reading];
        for (size_t n = part.first; n < part.first + part.rows; ++n) {
            sum.ldpc += carries.ldpc(d_sinrs[n] * d_gains[part.reading]);
            sum.syndrome += carries.syndrome(d_sinrs[n] * d_gains[part.reading]);
        }
        sum.bits += static_cast<double>(part.rows * each.bits);
        sum.cells += each.trellis() ? static_cast<double>(part.rows) : 0;
    }
    for (phy::codeword& word : d_header.codewords)
        word.rate = phy::codeword::max_rate;
    for (size_t n = 0; n < d_list.size(); ++n) {
        phy::codeword& word = d_header.codewords[d_list[n].codeword];
        const int rate = quantised_rate(d_grid.fields, sums[n].ldpc / std::max(sums[n].bits, 1.0));
        word.rate = fixed != 0 ? fixed : std::min(word.rate, std::max(rate, every ? min_rate : 0));
        const double carried =
            std::min(sums[n].syndrome / std::max(sums[n].cells, 1.0), most_syndrome_rate);
        word.syndrome_rate = stepped(carried * (1 - d_cuts[n]), d_grid.fields.syndrome_step,
                                     phy::codeword::rate_steps);
    }
}

} // namespace gr::mumimo::control
