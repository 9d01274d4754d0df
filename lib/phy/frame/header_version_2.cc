// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/header_syntax.h"
#include "phy/frame/wire.h"

#include <numeric>

namespace gr::mumimo::phy {

namespace {

constexpr int boost_offset_db = 32;

int owner_bits(const frame_grid& grid)
{
    int bits = 1;
    while (grid.users >> bits != 0)
        ++bits;
    return bits;
}

size_t packed_size(const frame_grid& grid)
{
    const size_t columns = grid.streams + 1;
    size_t codewords = columns;
    if (grid.has_subbands)
        codewords = std::accumulate(grid.rx_antennas.begin(), grid.rx_antennas.end(),
                                    std::min<size_t>(grid.users, link_config::max_groups));
    const size_t owners = owner_bits(grid) * (grid.has_subbands ? grid.bands() : 1);
    return ceil_div<size_t>(
        14 + 3 * grid.users + columns * (8 + owners + 4 * grid.bands()) + 15 * codewords, 8);
}

std::vector<uint8_t> write_packed(const frame_grid& grid, const frame_header& header)
{
    bit_writer out;
    out.put(static_cast<size_t>(header.combiner), 2);
    out.put(static_cast<size_t>(header.filter), 2);
    out.put(header.real ? 1 : 0, 1);
    out.put(header.smooth ? 1 : 0, 1);
    out.put(header.harq ? 1 : 0, 1);
    out.put(header.fixed_bits(), 4);
    out.put(header.code(), 3);
    for (size_t user = 0; user < grid.users; ++user)
        out.put(header.shares_common(user) ? header.columns() - header.common_of(user) : 0, 3);
    for (size_t j = 0; j < header.columns(); ++j) {
        out.put(static_cast<size_t>(header.at(0, j).how), 2);
        out.put(header.boosts_db[j] + boost_offset_db, 6);
        for (size_t band = 0; band < grid.bands(); ++band) {
            if (band == 0 || grid.has_subbands)
                out.put(header.at(band, j).user + 1, owner_bits(grid));
            out.put(header.at(band, j).level, 4);
        }
    }
    for (const codeword& each : header.codewords) {
        out.put(each.rate, 8);
        out.put(each.syndrome_rate / grid.fields.syndrome_step, 7);
    }
    out.bytes.resize(packed_size(grid));
    return std::move(out.bytes);
}

void read_packed(const frame_grid& grid, const uint8_t* bytes, frame_header& header)
{
    bit_reader in(bytes, packed_size(grid));
    const auto get = [&in](int width) { return static_cast<int>(in.get(width)); };
    header.combiner = static_cast<common_combiner>(get(2));
    header.filter = static_cast<agreed_filter>(get(2));
    header.real = get(1) != 0;
    header.smooth = get(1) != 0;
    header.harq = get(1) != 0;
    const int fixed_bits = get(4);
    const int code = get(3);
    for (size_t user = 0; user < grid.users; ++user)
        if (const size_t group = get(3) - 1;
            group < std::min(header.common_users.size(), header.columns()))
            header.common_users[group] |= 1U << user;
    for (size_t j = 0; j < header.columns(); ++j) {
        allocation each;
        each.how = static_cast<cancellation>(get(2));
        header.boosts_db[j] = static_cast<int8_t>(get(6) - boost_offset_db);
        for (size_t band = 0; band < grid.bands(); ++band) {
            if (band == 0 || grid.has_subbands)
                each.user = get(owner_bits(grid)) - 1;
            each.level = get(4);
            each.bits = fixed_bits == 0 ? each.level_bits() : fixed_bits;
            header.at(band, j) = each;
        }
    }
    header.set_code(code);
    header.find_codewords(grid);
    for (codeword& each : header.codewords) {
        each.rate = get(8);
        each.syndrome_rate = get(7) * grid.fields.syndrome_step;
    }
}

} // namespace

const header_syntax header_version_2{packed_size, write_packed, read_packed};

} // namespace gr::mumimo::phy
