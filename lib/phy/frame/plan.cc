// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/plan.h"

#include "coding/constellation.h"

#include <algorithm>
#include <array>

namespace gr::mumimo::phy {

int allocation::level_bits() const
{
    // Each leaves the code a rate of 0.5 to 0.85. The trellis takes two bits out of its hands.
    constexpr std::array<int, levels> alone{0, 2, 2, 2, 4, 4, 4, 6, 6, 6, 8, 8, 10, 10, 10, 10};
    constexpr std::array<int, levels> helped{0, 0, 0, 0, 2, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10, 10};
    return code != 0 ? 0 : (trellis() ? helped : alone).at(level);
}

frame_header::frame_header(const frame_grid& grid)
    : allocations(grid.bands() * (grid.streams + 1)), boosts_db(grid.streams + 1),
      format(grid.header_formats.size() - 1)
{
}

bool frame_header::sends(size_t stream) const
{
    for (size_t n = stream; n < allocations.size(); n += columns())
        if (allocations[n].used())
            return true;
    return false;
}

size_t frame_header::privates() const
{
    size_t groups = std::min(common_users.size(), columns());
    while (groups > 1 && common_users[groups - 1] == 0)
        --groups;
    return columns() - groups;
}

size_t frame_header::common_of(size_t user) const
{
    for (size_t stream = privates(); stream < common(); ++stream)
        if (((common_users[common() - stream] >> user) & 1U) != 0)
            return stream;
    return common();
}

size_t frame_header::common_codeword(size_t user) const
{
    const auto own = [stream = common_of(user)](const codeword& each) {
        return each.user < 0 && each.label == stream;
    };
    return std::find_if(codewords.begin(), codewords.end(), own) - codewords.begin();
}

int frame_header::fixed_bits() const
{
    for (const allocation& each : allocations)
        if (each.used() && each.bits != each.level_bits())
            return each.bits;
    return 0;
}

void frame_header::set_code(uint8_t code)
{
    for (allocation& each : allocations)
        if (each.trellis() && code != 0) {
            each.code = code;
            each.bits = 0;
        }
}

uint8_t frame_header::code() const
{
    uint8_t found = 0;
    for (const allocation& each : allocations)
        found = std::max(found, each.code);
    return found;
}

void frame_header::find_codewords(const frame_grid& grid)
{
    codewords.clear();
    const size_t first_common = privates();
    for (size_t j = 0; j < columns(); ++j)
        for (size_t band = 0; band < grid.bands(); ++band) {
            allocation& each = at(band, j);
            if (!each.used())
                continue;
            codeword own{j >= first_common ? -1 : each.user, j, j};
            if (grid.span == codeword_span::user)
                own = {each.user, 0, static_cast<size_t>(each.user)};
            if (grid.span == codeword_span::layer && j < first_common) {
                own.label = std::count_if(&at(band, 0), &each, [&](const allocation& other) {
                    return other.user == each.user;
                });
                own.seed = columns() + own.label * grid.users + each.user;
            }
            const auto same = [&](const codeword& other) { return other.seed == own.seed; };
            each.codeword =
                std::find_if(codewords.begin(), codewords.end(), same) - codewords.begin();
            if (each.codeword == codewords.size())
                codewords.push_back(own);
        }
}

std::optional<std::string> fault_of(const frame_header& header, const frame_grid& grid)
{
    std::vector<int> taken;
    const size_t privates = header.privates();
    const uint8_t code = header.code();
    if (grid.version == 1 && (privates != grid.streams || code != 0))
        return "groups and codes of fixed rate need version 2";
    for (size_t n = 0; n < header.allocations.size(); ++n) {
        const allocation& each = header.allocations[n];
        const bool common = n % header.columns() >= privates;
        if (n % header.columns() == 0)
            taken.assign(grid.users, 0);
        if (each.tiles() && (common || header.real || !grid.is_ofdm))
            return "only private, complex streams on OFDM can cancel others";
        if (!each.used())
            continue;
        if ((common && !grid.fields.common) || (each.trellis() && !grid.fields.trellis))
            return "this frame has no common stream, or no dirty-paper code";
        if (each.code != (common ? 0 : code) || each.code >= fixed_rate_codes.size())
            return "a dirty-paper code of fixed rate must be known, and on all private streams";
        if (each.user >= static_cast<int>(grid.users))
            return "there is no user " + std::to_string(each.user);
        if (!coding::constellation::exists(each.bits, each.tiles()) ||
            (header.real && each.bits == 1) || each.level < 0 || each.level >= allocation::levels)
            return "a subchannel's constellation is unknown";
        if (header.real && (common || !grid.is_ofdm || grid.has_subbands))
            return "real streams need OFDM, and go without a common one or subbands";
        if (!common && ++taken[each.user] > grid.rx_antennas[each.user] * (header.real ? 2 : 1))
            return "a user has more streams on a tone than its antennas take";
    }
    for (const codeword& each : header.codewords)
        if (std::min(each.rate, each.syndrome_rate) < 0 || each.rate > codeword::max_rate ||
            each.syndrome_rate >= codeword::rate_steps)
            return "a code rate is out of range";
    if (header.format >= grid.header_formats.size())
        return "its format is unknown";
    if (header.combiner > common_combiner::min_max || header.filter > agreed_filter::mmse)
        return "its receive filters are unknown";
    return std::nullopt;
}

} // namespace gr::mumimo::phy
