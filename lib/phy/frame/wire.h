// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/types.h"

#include <algorithm>
#include <cstring>
#include <vector>

// Little-endian fields of the formats that leave the process.
namespace gr::mumimo::phy {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "fields are copied as they lie in memory");

class wire_writer
{
public:
    template <typename T, typename From>
    void put(From value)
    {
        const auto field = static_cast<T>(value);
        put_bytes(&field, sizeof field);
    }
    void put_bytes(const void* from, size_t count)
    {
        const size_t size = bytes.size();
        bytes.resize(size + count);
        std::copy_n(static_cast<const uint8_t*>(from), count, bytes.data() + size);
    }

    std::vector<uint8_t> bytes;
};

/// Past the end it gives zeros, and good() turns false.
class wire_reader
{
public:
    wire_reader(const uint8_t* bytes, size_t size) : d_next(bytes), d_left(size) {}

    template <typename T>
    T get()
    {
        T field{};
        if (const uint8_t* from = take(sizeof field))
            std::memcpy(&field, from, sizeof field);
        return field;
    }
    /// The next `count` bytes, or null.
    const uint8_t* take(size_t count)
    {
        d_good = d_good && count <= d_left;
        if (!d_good)
            return nullptr;
        d_left -= count;
        d_next += count;
        return d_next - count;
    }
    bool good() const { return d_good; }
    size_t left() const { return d_left; }

private:
    const uint8_t* d_next;
    size_t d_left;
    bool d_good = true;
};

} // namespace gr::mumimo::phy
