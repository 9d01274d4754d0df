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

/// Fields of any width, the lowest bit first.
class bit_writer
{
public:
    void put(size_t value, int width)
    {
        for (int bit = 0; bit < width; ++bit, ++d_count) {
            if (d_count % 8 == 0)
                bytes.push_back(0);
            bytes.back() |= static_cast<uint8_t>((value >> bit & 1U) << d_count % 8);
        }
    }

    std::vector<uint8_t> bytes;

private:
    size_t d_count = 0;
};

/// Past the end it gives zeros, and `good` turns false.
class bit_reader
{
public:
    bit_reader(const uint8_t* bytes, size_t size) : d_bytes(bytes), d_end(8 * size) {}

    uint32_t get(int width)
    {
        good = good && static_cast<size_t>(width) <= left();
        uint32_t value = 0;
        for (int bit = 0; good && bit < width; ++bit, ++d_at)
            value |= (d_bytes[d_at / 8] >> d_at % 8 & 1U) << bit;
        return value;
    }
    size_t left() const { return d_end - d_at; }

    bool good = true;

private:
    const uint8_t* d_bytes;
    size_t d_end;
    size_t d_at = 0;
};

} // namespace gr::mumimo::phy
