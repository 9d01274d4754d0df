// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/frame/sequences.h"

#include "coding/constellation.h"
#include "kernels/elementwise.h"

#include <random>

namespace gr::mumimo::phy {

namespace {

constexpr size_t point_starts = 4093;
constexpr size_t dither_spacing = 1021;

template <class Draw>
std::vector<cf> drawn(uint32_t seed, size_t count, Draw draw)
{
    std::mt19937 random(seed); // the standard fixes its output, unlike that of distributions
    std::vector<cf> points(count);
    for (cf& point : points) {
        const float re = draw(random());
        point = cf(re, draw(random()));
    }
    return points;
}

const cf* qpsk_from(size_t start)
{
    static const std::vector<cf> points =
        drawn(2, point_starts + link_config::max_fft_size, [](uint_fast32_t word) {
            return static_cast<float>((word & 1U) != 0 ? -M_SQRT1_2 : M_SQRT1_2);
        });
    return &points[start % point_starts];
}

} // namespace

cf cover(size_t row, size_t column, size_t size)
{
    const auto half_turns = static_cast<double>(column * column + 2 * row * column);
    return phasor(pi * half_turns / static_cast<double>(size));
}

cf beam(const frame_grid& grid, size_t index, size_t antenna)
{
    return cover(index, antenna, grid.beams()) / std::sqrt(static_cast<float>(grid.tx));
}

const cf* pilot_points(const frame_grid& grid, size_t symbol)
{
    return qpsk_from(symbol * grid.tones());
}

cf tracking_point(size_t symbol, size_t pilot)
{
    return *qpsk_from(2048 + symbol + 1237 * pilot);
}

void dedicated_pilots(const frame_grid& grid, size_t stream, cf* out)
{
    for (size_t s = 0; s < grid.pilot_symbols; ++s) {
        if (!grid.is_ofdm) { // orthogonal between places in a block, and random between streams
            for (size_t n = 0; n < grid.tones(); ++n)
                *out++ = cover(s, n, grid.pilot_symbols) * *qpsk_from(s + 241 * stream);
            continue;
        }
        const cf* points = pilot_points(grid, grid.first_pilot() + s);
        const cf weight = grid.combed ? 1 : cover(s, stream, grid.pilot_symbols);
        for (size_t k = 0; k < grid.tones(); ++k)
            *out++ = weight * points[k];
    }
}

std::vector<size_t> pilot_turns(const frame_grid& grid, const frame_header& header)
{
    std::vector<size_t> sent;
    for (size_t j = 0; j < header.columns(); ++j)
        if (header.sends(j))
            sent.push_back(j);
    std::vector<size_t> turns(sent.empty() ? 0 : grid.pilot_symbols * grid.comb);
    for (size_t n = 0; n < turns.size(); ++n) {
        const size_t symbol = n / grid.comb;
        turns[symbol * grid.comb + (n + symbol) % grid.comb] = sent[n % sent.size()];
    }
    return turns;
}

float pilot_gain(const frame_grid& grid, const frame_header& header, size_t stream)
{
    float sharing = 0;
    for (size_t j = 0; j < header.columns() && grid.combed; ++j)
        sharing += header.sends(j) ? 1 : 0;
    return header.sends(stream) ? header.boost(stream) * std::sqrt(std::max(sharing, 1.0F)) : 0;
}

const cf* dither(size_t stream)
{
    static const std::vector<cf> points =
        drawn(3, link_config::max_frame_samples + link_config::max_streams * dither_spacing,
              [](uint_fast32_t word) {
                  return (static_cast<float>(word >> 8U) * 0x1p-24F - 0.5F) * coding::modulo_period;
              });
    return &points[stream * dither_spacing];
}

} // namespace gr::mumimo::phy
