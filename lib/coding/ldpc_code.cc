// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/ldpc_code.h"

#include <algorithm>
#include <array>
#include <mutex>
#include <numeric>
#include <stdexcept>
#include <string>

namespace gr::mumimo::coding {

namespace {

struct table_entry {
    uint8_t row;
    uint8_t column;
    std::array<uint16_t, 8> shifts; // by lifting set
};

const std::vector<table_entry>& base_graph(int graph)
{
    static const std::vector<table_entry> first = {
#include "coding/nr_base_graph_1.inc"
    };
    static const std::vector<table_entry> second = {
#include "coding/nr_base_graph_2.inc"
    };
    return graph == 1 ? first : second;
}

/// Liftings are a * 2^j (Table 5.3.2-1). Returns the index of a, or -1 for other sizes.
int lifting_set(size_t z)
{
    if (z < 2 || z > ldpc_code::max_lifting)
        return -1;
    while (z % 2 == 0)
        z /= 2;
    return z <= 15 ? static_cast<int>(z / 2) : -1;
}

size_t smallest_lifting(int graph, size_t bits)
{
    const size_t columns = graph == 1 ? 22 : bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
    size_t z = ceil_div(bits, columns);
    while (lifting_set(z) < 0)
        ++z;
    return z;
}

} // namespace

ldpc_code::ldpc_code(int graph, size_t info_bits, size_t lifting)
    : d_info_bits(info_bits), d_info_columns(graph == 1 ? 22 : 10), d_z(lifting)
{
    if (graph != 1 && graph != 2)
        throw std::invalid_argument("graph must be 1 or 2; got " + std::to_string(graph));
    if (info_bits == 0 || info_bits > max_info_bits(graph))
        throw std::invalid_argument("info_bits must be 1 to " +
                                    std::to_string(max_info_bits(graph)));
    if (lifting == 0)
        d_z = smallest_lifting(graph, info_bits);
    const int set = lifting_set(d_z);
    if (set < 0 || d_z * d_info_columns < info_bits)
        throw std::invalid_argument("lifting must be a 5G NR size that holds info_bits");
    d_lifted = lift(graph, d_z, set);
}

const ldpc_code::lifted* ldpc_code::lift(int graph, size_t z, int set)
{
    static std::array<std::pair<std::once_flag, lifted>, 2 * max_lifting> known;
    auto& slot = known[(graph - 1) * max_lifting + z - 1];
    lifted& made = slot.second;
    std::call_once(slot.first, [&] {
        for (const table_entry& entry : base_graph(graph)) {
            if (entry.row == made.row_start.size())
                made.row_start.push_back(made.edges.size());
            made.edges.push_back({entry.column, static_cast<uint16_t>(entry.shifts[set] % z)});
        }
        made.row_start.push_back(made.edges.size());
        const auto cost = [&made](size_t row) {
            const size_t first = made.row_start[row];
            return std::pair(made.edges[first + 1].column < punctured_columns,
                             made.row_start[row + 1] - first);
        };
        made.schedule.resize(made.row_start.size() - 1);
        std::iota(made.schedule.begin(), made.schedule.end(), 0);
        std::stable_sort(made.schedule.begin(), made.schedule.end(),
                         [&](size_t a, size_t b) { return cost(a) < cost(b); });
    });
    return &made;
}

int ldpc_code::choose_graph(size_t info_bits, double rate)
{
    // 7.2.2, except that graph 2 takes all rates under 1/3, where graph 1 could only repeat.
    return info_bits <= 292 || (info_bits <= 3824 && rate <= 0.67) || rate < 1.0 / 3 ? 2 : 1;
}

size_t ldpc_code::parity_bits_in(size_t sent) const
{
    const size_t systematic = d_info_bits - std::min(d_info_bits, punctured_columns * d_z);
    return sent - std::min(sent, systematic);
}

size_t ldpc_code::rows_for(size_t sent) const
{
    return std::clamp(ceil_div(parity_bits_in(sent), d_z), core_rows, rows());
}

} // namespace gr::mumimo::coding
