// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/precoding.h"

#include <gnuradio/mumimo/link_config.h>

#include "coding/constellation.h"
#include "kernels/elementwise.h"
#include "kernels/require.h"

#include <algorithm>
#include <array>

namespace gr::mumimo::phy {

namespace {

constexpr size_t max_ports = link_config::max_tx_antennas;

} // namespace

precoding::precoding(size_t antennas, size_t streams, size_t tones, const std::vector<cf>& forward,
                     const std::vector<cf>& feedback, const std::vector<cf>& common)
    : d_tones(tones)
{
    require_range<size_t>("antennas", antennas, 1, max_ports);
    require_range<size_t>("streams", streams, 1, max_ports);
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
    if (!feedback.empty())
        set_feedback(feedback);
}

void precoding::set_feedback(const std::vector<cf>& feedback)
{
    const size_t size = streams();
    require_weights("feedback", feedback, d_tones * size * size);
    for (size_t k = 0; k < d_tones; ++k)
        for (size_t j = 0; j < size; ++j)
            for (size_t i = 0; i < size; ++i) {
                const cf weight = feedback[(k * size + j) * size + i];
                if (weight == cf())
                    continue;
                if (i >= j)
                    throw std::invalid_argument("feedback must be strictly lower triangular");
                if (!wraps(j)) {
                    d_cancel[j].reset(1, j + 1, d_tones);
                    for (size_t tone = 0; tone < d_tones; ++tone)
                        d_cancel[j].set(0, j, tone, 1);
                    d_successive = true;
                }
                d_cancel[j].set(0, i, k, -weight);
            }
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
    std::array<const cf*, max_ports + 1> encoded{};
    std::array<cf*, max_ports> sent{};
    for (size_t done = 0; done < count; done += piece) {
        const size_t part = std::min(piece, count - done);
        for (size_t j = 0; j < d_forward.inputs(); ++j) {
            encoded[j] = in[j] + done;
            if (j == streams() || !wraps(j))
                continue;
            cf* wrapped = &scratch[j * piece];
            d_cancel[j].apply(encoded.data(), &wrapped, part, first_tone);
            kernels::modulo(wrapped, coding::modulo_period, part);
            encoded[j] = wrapped;
        }
        for (size_t t = 0; t < antennas(); ++t)
            sent[t] = out[t] + done;
        d_forward.apply(encoded.data(), sent.data(), part, first_tone);
    }
}

} // namespace gr::mumimo::phy
