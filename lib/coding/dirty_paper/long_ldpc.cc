// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/dirty_paper/long_ldpc.h"

#include "coding/dirty_paper/shuffle.h"
#include "coding/ldpc_code.h"

#include <algorithm>
#include <functional>

namespace gr::mumimo::coding {

namespace {

constexpr size_t info_columns = 8; // of the graph's 10, for a rate down to 1/6
constexpr size_t core_rows = ldpc_code::core_rows;
constexpr size_t punctured = ldpc_code::punctured_columns;
constexpr float surest_message = 1 - 1e-5F;
/// Far enough out that taking a message off again still leaves a sure bit.
constexpr float surest_odds = 1e30F;

float held(float odds)
{
    return std::min(std::max(odds, 1 / surest_odds), surest_odds);
}

} // namespace

long_ldpc::long_ldpc(size_t info_bits, size_t sent_bits)
    : d_info_bits(info_bits), d_sent_bits(sent_bits), d_z(ceil_div(info_bits, info_columns)),
      d_sum(d_z)
{
    // At the largest lifting, the core's parity has shifts of 0 and 1, which suit any other.
    const ldpc_code graph(2, ldpc_code::max_info_bits(2));
    const size_t dropped = graph.info_columns() - info_columns;
    const size_t parity_columns = ceil_div(sent_bits, d_z) + punctured - info_columns;
    d_rows.resize(std::clamp(parity_columns, core_rows, graph.rows()));
    size_t edges = 0;
    for (size_t r = 0; r < d_rows.size(); edges += d_rows[r++].size())
        for (const ldpc_code::edge* each = graph.row(r); each != graph.row(r + 1); ++each)
            if (each->column < info_columns)
                d_rows[r].push_back({each->column, each->shift});
            else if (each->column >= graph.info_columns())
                d_rows[r].push_back({each->column - dropped, each->shift});
    draw_shifts();
    d_bits.resize((info_columns + d_rows.size()) * d_z);
    d_messages.resize(edges * d_z);
}

/// Each is the one of a few draws that closes the fewest cycles of four edges.
void long_ldpc::draw_shifts()
{
    std::mt19937 random(6); // part of the format
    for (size_t r = 0; r < d_rows.size(); ++r) {
        const size_t drawn = r < core_rows ? info_columns : info_columns + core_rows;
        for (edge& next : d_rows[r]) {
            if (next.column >= drawn)
                continue;
            std::vector<int> cycles(d_z);
            for (size_t earlier = 0; earlier < r; ++earlier)
                for (const edge& above : d_rows[earlier])
                    for (const edge& corner : d_rows[earlier])
                        for (const edge& beside : d_rows[r])
                            if (above.column == next.column && corner.column == beside.column &&
                                beside.column < next.column)
                                ++cycles[(above.shift + d_z - corner.shift + beside.shift) % d_z];
            next.shift = draw_below(random, d_z);
            for (int draw = 0; draw < 32; ++draw)
                if (const size_t other = draw_below(random, d_z);
                    cycles[other] < cycles[next.shift])
                    next.shift = other;
        }
    }
}

size_t long_ldpc::place_of(size_t sent) const
{
    return punctured * d_z + sent % (d_bits.size() - punctured * d_z);
}

void long_ldpc::add_to_sum(const edge& each)
{
    const uint8_t* bits = &d_bits[each.column * d_z];
    uint8_t* sum = d_sum.data();
    uint8_t* wrapped = std::transform(bits + each.shift, bits + d_z, sum, sum, std::bit_xor<>());
    std::transform(bits, bits + each.shift, wrapped, wrapped, std::bit_xor<>());
}

void long_ldpc::encode(const uint8_t* info, uint8_t* sent)
{
    // Sets a column, still empty, to the bits that make the sum of these rows zero.
    const auto solve = [this](size_t first, size_t end, size_t column) {
        std::fill(d_sum.begin(), d_sum.end(), 0);
        size_t shift = 0; // equal ones cancel
        for (size_t r = first; r < end; ++r)
            for (const edge& each : d_rows[r]) {
                add_to_sum(each);
                shift ^= each.column == column ? each.shift : 0;
            }
        std::rotate_copy(d_sum.data(), d_sum.data() + d_z - shift, d_sum.data() + d_z,
                         &d_bits[column * d_z]);
    };
    std::fill(std::copy_n(info, d_info_bits, d_bits.begin()), d_bits.end(), 0);
    solve(0, core_rows, info_columns);
    for (size_t r = 0; r < d_rows.size(); ++r)
        if (r + 1 != core_rows)
            solve(r, r + 1, d_rows[r].back().column);
    for (size_t n = 0; n < d_sent_bits; ++n)
        sent[n] = d_bits[place_of(n)];
}

void long_ldpc::update(const row& edges, float* messages)
{
    const size_t z = d_z;
    d_inputs.resize(edges.size() * z);
    d_beliefs.resize(edges.size() * z);
    d_products.assign(z, surest_message);
    float* products = d_products.data();
    for (size_t e = 0; e < edges.size(); ++e) {
        const float* odds = &d_odds[edges[e].column * z];
        float* inputs = &d_inputs[e * z];
        float* beliefs = &d_beliefs[e * z];
        float* own = messages + e * z;
        std::rotate_copy(odds, odds + edges[e].shift, odds + z, inputs);
        for (size_t n = 0; n < z; ++n) {
            inputs[n] *= (1 - own[n]) / (1 + own[n]);
            beliefs[n] = (inputs[n] - 1) / (inputs[n] + 1);
        }
        for (size_t n = 0; n < z; ++n) {
            own[n] = products[n]; // of the edges before it
            products[n] *= beliefs[n];
        }
    }
    std::fill_n(products, z, 1);
    for (size_t e = edges.size(); e-- > 0;) {
        float* inputs = &d_inputs[e * z];
        const float* beliefs = &d_beliefs[e * z];
        float* own = messages + e * z;
        for (size_t n = 0; n < z; ++n) {
            own[n] *= products[n];
            products[n] *= beliefs[n];
        }
        for (size_t n = 0; n < z; ++n)
            inputs[n] = held(inputs[n] * ((1 + own[n]) / (1 - own[n])));
        std::rotate_copy(inputs, inputs + z - edges[e].shift, inputs + z,
                         &d_odds[edges[e].column * z]);
    }
}

bool long_ldpc::core_holds()
{
    std::transform(d_odds.data(), d_odds.data() + (info_columns + core_rows) * d_z, d_bits.begin(),
                   [](float odds) { return odds < 1; });
    std::fill(d_sum.begin(), d_sum.end(), 0);
    for (size_t r = 0; r < core_rows; ++r) {
        for (const edge& each : d_rows[r])
            add_to_sum(each);
        if (std::find(d_sum.begin(), d_sum.end(), 1) != d_sum.end())
            return false;
    }
    return true;
}

void long_ldpc::decode(const float* odds, int iterations, uint8_t* info)
{
    d_odds.assign(d_bits.size(), 1);
    std::fill(&d_odds[d_info_bits], &d_odds[info_columns * d_z], surest_odds); // the filler
    for (size_t n = 0; n < d_sent_bits; ++n) {
        float& own = d_odds[place_of(n)];
        own = held(own * odds[n]);
    }
    std::fill(d_messages.begin(), d_messages.end(), 0);
    // With no CRC to ask, the checks must hold twice running.
    for (int iteration = 0, running = 0; iteration < iterations && running < 2; ++iteration) {
        float* messages = d_messages.data();
        for (auto edges = d_rows.rbegin(); edges != d_rows.rend(); ++edges) {
            update(*edges, messages);
            messages += edges->size() * d_z;
        }
        running = core_holds() ? running + 1 : 0;
    }
    std::copy_n(d_bits.begin(), d_info_bits, info);
}

} // namespace gr::mumimo::coding
