// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/payload_decoder.h"

#include "kernels/elementwise.h"
#include "phy/joint_demapper.h"
#include "phy/sequences.h"

#include <limits>

namespace gr::mumimo::phy {

namespace {

constexpr size_t measured_symbols = 32;

/// Scales a layer's SINRs down to a few dB above what its code needs. More confidence would only
/// saturate the soft values, and the pilots miss interference that an aged precoder lets through.
float confidence(const layer& target)
{
    double bits = 0;
    for (const float sinr : target.sinr)
        bits += std::log2(1 + sinr);
    bits /= static_cast<double>(target.sinr.size());
    const double enough = 1.1 * target.mcs.efficiency() + 1.2;
    return bits > enough ? static_cast<float>(std::expm1(enough * M_LN2) / std::expm1(bits * M_LN2))
                         : 1;
}

} // namespace

cf trained_gain(const frame_layout& layout, const cf* seen, const cf* sent, size_t symbols)
{
    auto energy = static_cast<float>(layout.pilot_symbols);
    cf overlap = energy;
    // The smallest first, since an error in the gain is least likely to mislead about its copy.
    std::array<std::pair<float, size_t>, link_config::max_payload_symbols / 32> order;
    for (size_t s = 0, n = 0; s < symbols; ++s, n += layout.tones())
        order[s] = {std::fmin(squared(seen[n]), 1e30F), n};
    std::sort(order.begin(), order.begin() + symbols);
    for (size_t s = 0; s < symbols; ++s) {
        const size_t n = order[s].second;
        const cf copy = (seen[n] * energy / overlap - sent[n]) / coding::modulo_period;
        const cf point =
            sent[n] + coding::modulo_period * cf(std::rint(copy.real()), std::rint(copy.imag()));
        overlap += seen[n] * std::conj(point);
        energy += squared(point);
    }
    return energy / overlap;
}

payload_decoder::payload_decoder(frame_layout layout)
    : d_layout(std::move(layout)), d_cells(d_layout.payload_cells()), d_layers(max_layers),
      d_sinr(d_cells + 2 * d_layout.tones()), d_planes(8 * d_cells), d_error(d_cells)
{
}

/// Takes the first `known` layers out of `combined`.
const cf* payload_decoder::cancel(const layer& target, size_t known, const cf* combined,
                                  std::vector<cf>& out)
{
    if (known == 0)
        return combined;
    const size_t tones = d_layout.tones();
    std::array<const cf*, link_config::max_rx_antennas + 1> inputs{combined};
    d_canceller.reset(1, known + 1, tones);
    for (size_t k = 0; k < tones; ++k)
        d_canceller.set(0, 0, k, 1);
    for (size_t e = 0; e < known; ++e) {
        inputs[e + 1] = d_layers[e].rebuilt.data();
        for (size_t k = 0; k < tones; ++k)
            d_canceller.set(0, e + 1, k, -target.leak[e * tones + k]);
    }
    out.resize(d_cells);
    cf* cleaned = out.data();
    d_canceller.apply(inputs.data(), &cleaned, d_cells);
    return cleaned;
}

void payload_decoder::rescale(const layer& target, const cf* seen, cf* out)
{
    const cf* sent = dither(target.stream);
    d_canceller.reset(1, 1, d_layout.tones());
    for (size_t k = 0; k < d_layout.tones(); ++k)
        d_canceller.set(0, 0, k,
                        trained_gain(d_layout, seen + k, sent + k, d_layout.training_symbols()));
    d_canceller.apply(&seen, &out, d_cells);
}

/// Returns whether it has filled the planes for the whole layer.
bool payload_decoder::prepare(const combining& plan, size_t index, const cf* const* ports,
                              size_t block_symbols)
{
    const size_t tones = d_layout.tones();
    const layer& target = plan.layers[index];
    work& now = d_layers[index];
    now.seen = cancel(target, target.leak.size() / tones,
                      ports[target.port] + target.offset(d_layout), now.cleaned);
    if (target.mcs.modulo) {
        now.cleaned.resize(d_cells);
        rescale(target, now.seen, now.cleaned.data());
        kernels::add_scaled(now.cleaned.data(), dither(target.stream), -1, now.cleaned.data(),
                            d_cells);
        kernels::modulo(now.cleaned.data(), coding::modulo_period, d_cells);
        now.seen = now.cleaned.data();
    }
    const float scale = confidence(target);
    if (plan.joint && target.stream != d_layout.streams && index + 1 < plan.layers.size()) {
        std::vector<const cf*> samples{now.seen};
        for (size_t l = index + 1; l < plan.layers.size(); ++l)
            samples.push_back(
                cancel(plan.layers[l], index, ports[plan.layers[l].port], d_layers[l].cleaned));
        demap_jointly(plan.layers, index, samples, d_cells, scale, d_planes.data());
        return true;
    }
    for (size_t k = 0; k < tones; ++k)
        d_sinr[k] = scale * target.sinr[k];
    for (size_t n = tones; n < block_symbols + tones; n += tones)
        std::copy_n(d_sinr.data(), tones, &d_sinr[n]);
    return false;
}

/// Of a block that failed, hard decisions are the best guess there is to cancel.
void payload_decoder::rebuild_from_signs(const coding::block_format& format, const int8_t* planes,
                                         size_t stride, cf* out)
{
    d_signs.resize(format.symbols * format.points.bits());
    for (int b = 0; b < format.points.bits(); ++b)
        for (size_t n = 0; n < format.symbols; ++n)
            d_signs[b * format.symbols + n] = planes[b * stride + n] < 0 ? 1 : 0;
    format.points.map(d_signs.data(), format.symbols, out, format.symbols);
}

float payload_decoder::measure(const work& done, const layer& target, size_t block_symbols)
{
    const size_t tones = d_layout.tones();
    d_squares.assign(2 * tones, 0);
    std::vector<size_t>& counts = d_counts;
    counts.assign(tones, 0);
    for (size_t block = 0; block < d_measured.size(); ++block) {
        if (!d_measured[block])
            continue;
        const size_t first = training_cells(d_layout, target.mcs) + block * block_symbols;
        kernels::add_scaled(done.seen + first, &done.rebuilt[first], -1, &d_error[first],
                            block_symbols);
        if (target.mcs.modulo)
            kernels::modulo(&d_error[first], coding::modulo_period, block_symbols);
        for (size_t n = first, end = first + block_symbols; n < end;) {
            const size_t run = std::min(tones - n % tones, end - n);
            kernels::accumulate_squares(&d_error[n], &d_squares[2 * (n % tones)], run);
            n += run;
        }
        for (size_t k = 0; k < tones; ++k)
            counts[(first + k) % tones] += (block_symbols + tones - 1 - k) / tones;
    }
    double total = 0;
    size_t measured = 0;
    for (size_t k = 0; k < tones; ++k) {
        if (counts[k] == 0)
            continue;
        const auto count = static_cast<double>(counts[k]);
        const double error = std::max<double>(d_squares[2 * k] + d_squares[2 * k + 1], 1e-12);
        // The logarithm of a mean of n exponentials runs low by that of n / (n - 0.5), nearly.
        total += 10 * std::log10((count - 0.5) / error);
        ++measured;
    }
    return measured == 0 ? std::numeric_limits<float>::quiet_NaN()
                         : static_cast<float>(total / static_cast<double>(measured));
}

layer_result payload_decoder::decode_layer(uint32_t frame, const combining& plan, size_t index,
                                           const cf* const* ports, const message_sink& sink)
{
    const layer& target = plan.layers[index];
    const auto format = payload_format(d_layout, target.mcs);
    if (!format)
        throw std::invalid_argument("a layer's modulation and code rate do not fit the frame");
    const coding::block_format& block = format->block;
    d_cells = coded_cells(d_layout, target.mcs);
    const bool demapped = prepare(plan, index, ports, block.symbols);
    const size_t stride = demapped ? d_cells : block.symbols;

    work& now = d_layers[index];
    now.rebuilt.resize(d_cells);
    const size_t training = training_cells(d_layout, target.mcs);
    std::fill(now.rebuilt.data() + training + format->blocks * block.symbols,
              now.rebuilt.data() + d_cells, cf());
    // Coding a block again is dear, so that is done only to cancel it, or to measure enough
    // symbols of each tone. A little past its middle, a frame's error is at its mean.
    const bool cancelled = plan.joint || plan.layers.back().leak.size() > index * d_layout.tones();
    const size_t every =
        std::clamp<size_t>(d_cells / d_layout.tones() / measured_symbols, 1, format->blocks);
    d_measured.assign(format->blocks, false);
    layer_result result{target.stream, format->blocks, 0, 0};
    for (size_t b = 0; b < format->blocks; ++b) {
        const size_t first = training + b * block.symbols;
        int8_t* planes = &d_planes[demapped ? first : 0];
        if (!demapped)
            block.points.demap(now.seen + first, &d_sinr[first % d_layout.tones()], block.symbols,
                               planes, stride);
        const uint32_t seed = block_seed(frame, target.stream, b);
        if (const uint8_t* message = d_codec.decode(block, planes, stride, seed)) {
            sink(message, block.bytes);
            d_measured[b] = cancelled || result.failures != 0 || b % every == 4 * every / 7;
            if (d_measured[b])
                d_codec.encode(block, message, seed, &now.rebuilt[first]);
        } else {
            ++result.failures;
            if (cancelled)
                rebuild_from_signs(block, planes, stride, &now.rebuilt[first]);
        }
    }
    result.sinr_db = measure(now, target, block.symbols);
    return result;
}

std::vector<layer_result> payload_decoder::decode(uint32_t frame, const combining& plan,
                                                  const cf* const* ports, const message_sink& sink)
{
    std::vector<layer_result> results;
    results.reserve(plan.layers.size());
    for (size_t l = 0; l < plan.layers.size(); ++l)
        results.push_back(decode_layer(frame, plan, l, ports, sink));
    return results;
}

} // namespace gr::mumimo::phy
