// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/spatial/precoding.h"

#include "coding/constellation.h"
#include "kernels/elementwise.h"
#include "kernels/require.h"
#include "phy/frame/interpolator.h"

#include <algorithm>
#include <array>
#include <tuple>

namespace gr::mumimo::phy {

namespace {

interpolator onto_tones(const frame_grid& grid, bool smooth)
{
    interpolator spread;
    const size_t step = !smooth ? 1 : grid.has_subbands ? grid.row_starts[1] : grid.rows();
    for (size_t row = 0; row < grid.rows(); row += step) {
        const size_t end = std::min(row + step, grid.rows());
        const int* tones = grid.data_tones.data();
        spread.add(grid.row_tones, row, end,
                   {tones + row * grid.comb,
                    tones + (end == grid.rows() ? grid.tones() : end * grid.comb)},
                   4);
    }
    return spread;
}

struct spreading {
    std::tuple<std::vector<int>, std::vector<int>, std::vector<size_t>, bool> layout;
    interpolator tones;
    kernels::row_mixture mixture;
};

/// One plan after another needs the same.
const spreading& spreading_for(const frame_grid& grid, bool smooth)
{
    thread_local std::array<spreading, 2> last;
    spreading& kept = last[smooth ? 1 : 0];
    const auto layout =
        std::tie(grid.data_tones, grid.row_tones, grid.row_starts, grid.has_subbands);
    if (kept.layout != layout) {
        kept = {layout, onto_tones(grid, smooth), {}};
        kept.mixture = kept.tones.mixture();
    }
    return kept;
}

} // namespace

precoding::precoding(size_t antennas, size_t streams, size_t tones, const std::vector<cf>& forward,
                     const std::vector<cf>& feedback, const std::vector<cf>& common)
    : d_tones(tones), d_feedback(feedback)
{
    require_range<size_t>("antennas", antennas, 1, link_config::max_tx_antennas);
    require_range<size_t>("streams", streams, 1, link_config::max_streams);
    require_range<size_t>("tones", tones, 1, link_config::max_fft_size);
    require_weights("forward", forward, tones * antennas * streams);
    if (!common.empty())
        require_weights("common", common, tones * antennas);
    const bool with_common =
        std::any_of(common.begin(), common.end(), [](cf w) { return w != cf(); });
    d_forward.reset(antennas, streams + (with_common ? 1 : 0), tones);
    for (size_t k = 0; k < tones; ++k)
        for (size_t t = 0; t < antennas; ++t) {
            for (size_t j = 0; j < streams; ++j)
                d_forward.set(t, j, k, forward[(k * antennas + t) * streams + j]);
            if (with_common)
                d_forward.set(t, streams, k, common[k * antennas + t]);
        }
    d_cancel.resize(streams);
    if (feedback.empty())
        return;
    require_weights("feedback", d_feedback, tones * streams * streams);
    for (size_t k = 0; k < tones; ++k)
        for (size_t j = 0; j < streams; ++j)
            for (size_t i = 0; i < streams; ++i) {
                if (this->feedback(k, j, i) == cf())
                    continue;
                if (i >= j)
                    throw std::invalid_argument("feedback must be strictly lower triangular");
                if (d_cancel[j].inputs() == 0)
                    d_cancel[j] = canceller(j, std::vector<float>(tones, 1));
                d_successive = true;
            }
}

precoding::precoding(const frame_grid& grid, bool smooth, const std::vector<cf>& forward,
                     const std::vector<cf>& feedback)
    : d_tones(grid.tones()), d_cancel(grid.streams)
{
    const size_t columns = grid.streams + 1;
    const size_t width = grid.tx * columns;
    require_weights("forward", forward, grid.rows() * width);
    bool with_common = false;
    for (size_t n = grid.streams; n < forward.size() && !with_common; n += columns)
        with_common = forward[n] != cf();
    d_forward.reshape(grid.tx, with_common ? columns : grid.streams, d_tones);

    const spreading& spread = spreading_for(grid, smooth);
    d_forward.interpolate(spread.mixture, forward.data(), columns);
    if (feedback.empty())
        return;
    const size_t square = grid.streams * grid.streams;
    require_weights("feedback", feedback, grid.rows() * square);
    for (size_t n = 0; n < grid.rows() * grid.streams; ++n)
        for (size_t i = n % grid.streams; i < grid.streams; ++i)
            require(feedback[n * grid.streams + i] == cf(),
                    "feedback must be strictly lower triangular");
    d_feedback.resize(d_tones * square);
    spread.tones.apply(feedback.data(), square, d_feedback.data());
}

kernels::tone_matrix precoding::canceller(size_t stream, const std::vector<float>& alphas) const
{
    kernels::tone_matrix made;
    made.reshape(1, stream, alphas.size());
    for (size_t i = 0; i < stream; ++i)
        for (size_t k = 0; k < alphas.size(); ++k)
            made.set(0, i, k, -alphas[k] * feedback(k, stream, i));
    return made;
}

void precoding::apply(const cf* const* in, cf* const* out, size_t count, size_t first_tone,
                      volk::vector<cf>& scratch) const
{
    if (!d_successive) {
        apply_forward(in, out, count, first_tone);
        return;
    }
    const size_t piece = d_tones * ceil_div<size_t>(400, d_tones); // stays in the first cache
    scratch.resize(piece * streams());
    std::array<const cf*, link_config::max_streams + 1> encoded{};
    std::array<cf*, link_config::max_tx_antennas> sent{};
    for (size_t done = 0; done < count; done += piece) {
        const size_t part = std::min(piece, count - done);
        for (size_t j = 0; j < d_forward.inputs(); ++j) {
            encoded[j] = in[j] + done;
            if (j == streams() || d_cancel[j].inputs() == 0)
                continue;
            cf* wrapped = &scratch[j * piece];
            d_cancel[j].apply(encoded.data(), &wrapped, part, first_tone);
            kernels::add_scaled(wrapped, encoded[j], 1, wrapped, part);
            kernels::modulo(wrapped, coding::modulo_period, part);
            encoded[j] = wrapped;
        }
        for (size_t t = 0; t < antennas(); ++t)
            sent[t] = out[t] + done;
        d_forward.apply(encoded.data(), sent.data(), part, first_tone);
    }
}

frame_plan idle_plan(const frame_grid& grid)
{
    const std::vector<cf> zeros(grid.tx * grid.streams);
    const std::vector<cf> none;
    return {grid.fingerprint, frame_header(grid),
            std::make_shared<precoding>(grid.tx, grid.streams, 1, zeros, none, none), nullptr};
}

} // namespace gr::mumimo::phy
