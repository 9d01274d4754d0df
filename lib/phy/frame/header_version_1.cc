// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/header_syntax.h"
#include "phy/frame/wire.h"

#include <array>

namespace gr::mumimo::phy {

namespace {

void put_streams(wire_writer& out, const frame_grid& grid, const frame_header& header)
{
    out.put<uint8_t>(header.combiner);
    out.put<uint16_t>(header.common_users[0]);
    for (size_t n = 0; n < header.columns(); ++n) {
        const allocation& each = header.at(0, n == 0 ? header.common() : n - 1);
        out.put<uint8_t>(each.used() ? each.user * 16 + each.bits : 0);
        out.put<uint8_t>(
            (each.used() && each.cancels() ? 128 : 0) + (n != 0 && header.real ? 64 : 0) +
            (each.used() ? header.codewords[each.codeword].rate / grid.fields.rate_step : 0));
    }
}

void get_streams(wire_reader& in, const frame_grid& grid, frame_header& header)
{
    header.combiner = static_cast<common_combiner>(in.get<uint8_t>());
    header.common_users[0] = in.get<uint16_t>();
    std::vector<int> rates(header.columns());
    for (size_t n = 0; n < header.columns(); ++n) {
        const size_t stream = n == 0 ? header.common() : n - 1;
        const int first = in.get<uint8_t>();
        const int second = in.get<uint8_t>();
        if (first % 16 == 0)
            continue;
        header.at(0, stream) = {first / 16, first % 16, 0,
                                second >= 128 ? cancellation::modulo : cancellation::none};
        header.real = header.real || second / 64 % 2 == 1;
        rates[stream] = second % 64 * grid.fields.rate_step;
    }
    header.find_codewords(grid);
    for (codeword& each : header.codewords)
        each.rate = rates[each.label];
}

void put_subbands(wire_writer& out, const frame_grid& grid, const frame_header& header)
{
    unsigned cancelling = 0;
    for (size_t j = 0; j < grid.streams; ++j)
        cancelling |= header.at(0, j).cancels() ? 1U << j : 0;
    out.put<uint8_t>((header.at(0, 0).trellis() ? 1 : 0) +
                     (header.filter == agreed_filter::matched ? 2 : 0));
    for (size_t j = 0; j < grid.streams; j += 16)
        out.put<uint16_t>(cancelling >> j);
    out.put_bytes(header.boosts_db.data(), grid.streams);
    std::vector<std::array<uint8_t, 2>> rates(grid.users);
    for (const codeword& each : header.codewords)
        rates.at(each.user) = {
            static_cast<uint8_t>(each.rate / grid.fields.rate_step),
            static_cast<uint8_t>(each.syndrome_rate / grid.fields.syndrome_step)};
    out.put_bytes(rates.data(), 2 * grid.users);
    for (size_t band = 0; band < grid.bands(); ++band)
        for (size_t j = 0; j < grid.streams; ++j) {
            const allocation& each = header.at(band, j);
            out.put<uint8_t>(each.used() ? 16 * each.user + each.level : 0);
        }
}

void get_subbands(wire_reader& in, const frame_grid& grid, frame_header& header)
{
    constexpr std::array kinds{cancellation::none, cancellation::modulo, cancellation::shaping,
                               cancellation::code};
    const unsigned flags = in.get<uint8_t>();
    unsigned cancelling = 0;
    for (size_t j = 0; j < grid.streams; j += 16)
        cancelling |= unsigned{in.get<uint16_t>()} << j;
    header.filter = (flags & 2U) != 0 ? agreed_filter::matched : agreed_filter::mmse;
    for (size_t j = 0; j < grid.streams; ++j)
        header.boosts_db[j] = in.get<int8_t>();
    std::vector<std::array<uint8_t, 2>> rates(grid.users);
    for (auto& each : rates)
        each = in.get<std::array<uint8_t, 2>>();
    for (size_t band = 0; band < grid.bands(); ++band)
        for (size_t j = 0; j < grid.streams; ++j) {
            const int both = in.get<uint8_t>();
            allocation& each = header.at(band, j);
            each = {both % 16 == 0 ? -1 : both / 16, 0, both % 16,
                    kinds[2 * (flags & 1U) + (cancelling >> j & 1U)]};
            each.bits = each.level_bits();
        }
    header.find_codewords(grid);
    for (codeword& each : header.codewords)
        if (static_cast<size_t>(each.user) < grid.users) {
            each.rate = rates[each.user][0] * grid.fields.rate_step;
            each.syndrome_rate = rates[each.user][1] * grid.fields.syndrome_step;
        }
}

size_t listed_size(const frame_grid& grid)
{
    return grid.has_subbands ? 1 + 2 * (ceil_div<size_t>(grid.streams, 16) + grid.users) +
                                   (1 + grid.bands()) * grid.streams
                             : 5 + 2 * grid.streams;
}

std::vector<uint8_t> write_listed(const frame_grid& grid, const frame_header& header)
{
    wire_writer out;
    (grid.has_subbands ? put_subbands : put_streams)(out, grid, header);
    return std::move(out.bytes);
}

void read_listed(const frame_grid& grid, const uint8_t* bytes, frame_header& header)
{
    wire_reader in(bytes, listed_size(grid));
    (grid.has_subbands ? get_subbands : get_streams)(in, grid, header);
}

} // namespace

const header_syntax header_version_1{listed_size, write_listed, read_listed};

} // namespace gr::mumimo::phy
