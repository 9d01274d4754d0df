// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "kernels/types.h"

#include <gtest/gtest.h>

#include <random>

namespace gr::mumimo {

using signal = std::vector<cf>;
using signals = std::vector<signal>;

/// Seeded draws that owe nothing to the kernels under test.
class draws
{
public:
    explicit draws(unsigned seed = 1) : d_engine(seed) {}

    size_t below(size_t limit) { return d_engine() % limit; }

    signal normal(size_t count, double variance = 1)
    {
        std::normal_distribution<float> part(0, static_cast<float>(std::sqrt(variance / 2)));
        signal values(count);
        for (cf& value : values)
            value = {part(d_engine), part(d_engine)};
        return values;
    }

    signals normals(size_t ports, size_t count)
    {
        signals values(ports);
        for (signal& each : values)
            each = normal(count);
        return values;
    }

    void add_noise(signal& values, double variance)
    {
        const signal noise = normal(values.size(), variance);
        for (size_t n = 0; n < values.size(); ++n)
            values[n] += noise[n];
    }

    std::vector<uint8_t> bytes(size_t count, size_t limit = 256)
    {
        std::vector<uint8_t> values(count);
        for (uint8_t& value : values)
            value = static_cast<uint8_t>(below(limit));
        return values;
    }

private:
    std::mt19937 d_engine;
};

inline std::vector<cf*> pointers(signals& ports, size_t offset = 0)
{
    std::vector<cf*> list;
    for (signal& port : ports)
        list.push_back(port.data() + offset);
    return list;
}

inline double mean_square_error(const signal& a, const signal& b)
{
    double sum = 0;
    for (size_t n = 0; n < a.size(); ++n)
        sum += std::norm(a[n] - b.at(n));
    return sum / static_cast<double>(a.size());
}

/// Runs a test once on each instruction set that this CPU has.
class on_each_instruction_set : public testing::TestWithParam<std::string>
{
protected:
    void SetUp() override { kernels::use_instruction_set(GetParam()); }
    void TearDown() override { kernels::use_instruction_set(all().front()); }

    draws random;

public:
    static const std::vector<std::string>& all()
    {
        static const std::vector<std::string> names = kernels::instruction_sets();
        return names;
    }
};

// NOLINTBEGIN(bugprone-macro-parentheses): the argument names a type
#define ON_EACH_INSTRUCTION_SET(suite)                                                             \
    using suite = on_each_instruction_set;                                                         \
    INSTANTIATE_TEST_SUITE_P(cpu, suite, testing::ValuesIn(on_each_instruction_set::all()),        \
                             [](const auto& test) { return test.param; })
// NOLINTEND(bugprone-macro-parentheses)

} // namespace gr::mumimo
