// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/packed_fields.h"

#include "kernels/require.h"
#include "phy/frame/wire.h"

namespace gr::mumimo::mac {

namespace {

constexpr int runs_bits = 2;
constexpr int width_bits = 5;
constexpr int count_bits = 20;
constexpr uint32_t escape_ones = 16;
constexpr int escape_bits = 24;

using phy::bit_reader;
using phy::bit_writer;

/// How many low bits of the next value go as they are: as many as the last few needed.
class rice_state
{
public:
    int low_bits() const
    {
        int bits = 0;
        while (8U << bits < d_recent)
            ++bits;
        return bits;
    }
    void add(uint32_t folded) { d_recent += folded - d_recent / 4; }

private:
    uint32_t d_recent = 128;
};

void put_rice(bit_writer& out, const std::vector<int32_t>& values)
{
    rice_state state;
    for (const int32_t value : values) {
        if (value < -field_run::max_magnitude || value > field_run::max_magnitude)
            throw std::invalid_argument("a packed value is too large");
        const uint32_t folded = value < 0 ? -2 * value - 1 : 2 * value;
        const uint32_t ones = std::min(folded >> state.low_bits(), escape_ones);
        const bool escaped = ones == escape_ones;
        out.put((1U << ones) - 1, static_cast<int>(escaped ? ones : ones + 1));
        out.put(folded, escaped ? escape_bits : state.low_bits());
        state.add(folded);
    }
}

void get_rice(bit_reader& in, std::vector<int32_t>& values)
{
    rice_state state;
    for (int32_t& value : values) {
        uint32_t ones = 0;
        while (ones < escape_ones && in.get(1) != 0)
            ++ones;
        const int low = state.low_bits();
        const uint32_t folded =
            ones == escape_ones ? in.get(escape_bits) : ones << low | in.get(low);
        if (folded > 2 * field_run::max_magnitude)
            throw std::invalid_argument("the report holds a packed value that is too large");
        const auto half = static_cast<int32_t>(folded / 2);
        value = folded % 2 == 0 ? half : -half - 1;
        state.add(folded);
    }
}

} // namespace

std::vector<uint8_t> pack(const std::vector<field_run>& runs)
{
    require(runs.size() < 1U << runs_bits, "a report holds 3 runs of fields at most");
    bit_writer out;
    out.put(runs.size(), runs_bits);
    for (const auto& [width, values] : runs) {
        require(width >= 0 && width <= field_run::max_width &&
                    values.size() <= field_run::max_values,
                "a run of fields is too wide or too long");
        out.put(width, width_bits);
        out.put(values.size(), count_bits);
        if (width == 0) {
            put_rice(out, values);
            continue;
        }
        for (const int32_t value : values) {
            if (value < 0 || value >> width != 0)
                throw std::invalid_argument("a packed value does not fit its width");
            out.put(value, width);
        }
    }
    return std::move(out.bytes);
}

std::vector<field_run> unpack(const uint8_t* bytes, size_t size)
{
    bit_reader in(bytes, size);
    std::vector<field_run> runs(in.get(runs_bits));
    for (auto& [width, values] : runs) {
        width = static_cast<int>(in.get(width_bits));
        const size_t count = in.get(count_bits);
        require(width <= field_run::max_width && count <= in.left(),
                "the report's packed fields are impossible");
        values.resize(count);
        if (width == 0) {
            get_rice(in, values);
            continue;
        }
        for (int32_t& value : values)
            value = static_cast<int32_t>(in.get(width));
    }
    require(in.left() < 8, "the report goes on past its packed fields");
    require(in.good, "the report's packed fields are cut short");
    return runs;
}

} // namespace gr::mumimo::mac
