// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/payload/demapper.h"

#include "kernels/elementwise.h"
#include "phy/frame/sequences.h"
#include "phy/spatial/joint_demapper.h"

#include <algorithm>

namespace gr::mumimo::phy {

void payload_demapper::start_frame(const combiner& filters, const cf* const* ports)
{
    d_filters = &filters;
    d_ports = ports;
    for (work& each : d_layers)
        each.cancelled.reset();
}

size_t payload_demapper::layer_of(const subchannel& part) const
{
    size_t index = 0;
    while (d_filters->layers.at(index).stream[part.band] != static_cast<int>(part.stream))
        ++index;
    return index;
}

cf* payload_demapper::room_to_rebuild(const subchannel& part)
{
    const size_t index = layer_of(part);
    if (d_filters->layers.back().leak.size() <= index * d_grid.tones())
        return nullptr;
    d_layers[index].rebuilt.assign(d_grid.payload_cells(), cf());
    return d_layers[index].rebuilt.data();
}

/// A layer's payload without as many as it needs of the first `earlier` layers. Of real symbols,
/// only the real part counts.
const cf* payload_demapper::cleaned(size_t index, size_t earlier)
{
    const size_t tones = d_grid.tones();
    const layer& target = d_filters->layers[index];
    earlier = std::min(earlier, target.leak.size() / tones);
    if (earlier == 0 && !target.imaginary)
        return d_ports[target.port];
    work& now = d_layers[index];
    if (std::exchange(now.cancelled, earlier) == earlier)
        return now.cleaned.data();
    std::array<const cf*, max_layers> inputs{};
    now.cleaned.resize(d_grid.payload_cells());
    d_canceller.reset(1, earlier + 1, tones);
    d_filters->for_each_segment(
        now.cleaned.size(), [&](const combiner& filters, size_t first, size_t count) {
            inputs[0] = d_ports[target.port] + first;
            for (size_t k = 0; k < tones; ++k)
                d_canceller.set(0, 0, k, target.imaginary ? cf(0, -1) : 1);
            for (size_t e = 0; e < earlier; ++e) {
                inputs[e + 1] = d_layers[e].rebuilt.data() + first;
                for (size_t k = 0; k < tones; ++k)
                    d_canceller.set(0, e + 1, k, -filters.layers[index].leak[e * tones + k]);
            }
            cf* out = now.cleaned.data() + first;
            d_canceller.apply(inputs.data(), &out, count);
        });
    return now.cleaned.data();
}

/// The mean of log2(offset + SINR) over a codeword's tones.
float payload_demapper::mean_bits(const codeword_layout& layout, float offset) const
{
    float bits = 0;
    float tones = 0;
    for (const subchannel& part : layout.parts) {
        const std::vector<float>& own = d_filters->layers[layer_of(part)].sinr;
        for (size_t k = d_grid.band_starts[part.band]; k < d_grid.band_starts[part.band + 1];
             ++k, ++tones)
            bits += std::log2(offset + own[k]);
    }
    return bits / tones;
}

float payload_demapper::pilots_sinr_db(const codeword_layout& layout) const
{
    return std::fmin(3.0103F * mean_bits(layout, 1e-3F), 100.0F);
}

/// Scales the SINRs down to a few dB above what the code needs. More confidence would only saturate
/// the soft values, and the pilots miss interference that an aged precoder lets through.
float payload_demapper::confidence(const codeword_layout& layout) const
{
    const float bits = mean_bits(layout, 1);
    const float enough =
        1.2F + 8.8F * static_cast<float>(layout.message_bytes()) / static_cast<float>(layout.cells);
    return bits > enough ? (std::exp2(enough) - 1) / (std::exp2(bits) - 1) : 1;
}

/// Gathers a subchannel whose points tile the plane, and first trains each tone's gain.
///
/// Before its modulo, a symbol is as large as the interference that was cancelled, and so is the
/// harm of an error in its gain. The known cells are that large too, which makes them the better
/// pilots once the dedicated ones have told which copy of the square each lies in.
void payload_demapper::unfold(const subchannel& part, const cf* seen)
{
    const cf* dithers = dither(part.stream);
    const size_t first = d_grid.band_starts[part.band];
    const auto prior = static_cast<float>(d_grid.pilot_symbols);
    std::vector<float> energies(d_grid.band_starts[part.band + 1] - first, prior);
    std::vector<cf> gains(energies.size(), prior);
    // The smallest first, since an error in the gain is least likely to mislead about its copy.
    std::vector<std::pair<float, size_t>> order(part.known);
    for (size_t n = 0; n < part.known; ++n)
        order[n] = {std::fmin(squared(seen[part.list->cells[n]]), 1e30F), n};
    std::sort(order.begin(), order.end());
    for (const auto& [size, n] : order) {
        const size_t cell = part.list->cells[n];
        const size_t k = part.list->tones[n] - first;
        const cf copy =
            (seen[cell] * energies[k] / gains[k] - dithers[cell]) / coding::modulo_period;
        const cf point = dithers[cell] +
                         coding::modulo_period * cf(std::rint(copy.real()), std::rint(copy.imag()));
        gains[k] += seen[cell] * std::conj(point);
        energies[k] += squared(point);
    }
    for (size_t k = 0; k < gains.size(); ++k)
        gains[k] = part.alpha() * energies[k] / gains[k];
    const float spread = dither_gain(part);
    for (size_t n = 0, length = 0; n < part.count; n += length) {
        const size_t k = part.tones[n] - first;
        length = std::min(gains.size() - k, part.count - n);
        kernels::multiply_less(&gains[k], seen + part.cells[n], dithers + part.cells[n], spread,
                               part.shift, &symbols[part.offset + n], length);
    }
}

/// Returns whether the subchannel is one for the ML detector.
bool payload_demapper::search_jointly(const frame_header& header, const subchannel& part,
                                      float scale)
{
    if (part.stream >= header.privates() || !d_filters->joint[part.band])
        return false;
    const size_t index = layer_of(part);
    const std::vector<layer>& layers = d_filters->layers;
    std::vector<joint_layer> searched{{&layers[index], part.points, &symbols[part.offset]}};
    for (size_t l = index + 1; l < layers.size() && layers[l].stream[part.band] >= 0; ++l) {
        d_layers[l].gathered.resize(part.count);
        part.gather(cleaned(l, index), d_layers[l].gathered.data());
        searched.push_back(
            {&layers[l],
             coding::constellation(header.at(part.band, layers[l].stream[part.band]).bits),
             d_layers[l].gathered.data()});
    }
    if (searched.size() > 1)
        demap_jointly(searched, index, part.tones, part.count, scale, &soft[part.planes]);
    return searched.size() > 1;
}

/// Sets each of a subchannel's tones to its SINR after Costa's scaling.
///
/// The pilots do not show what the encoder failed to cancel, but a level allows for it. It comes
/// through the filter as the noise does, so it hurts the weak tones most.
void payload_demapper::weigh_tones(const subchannel& part, bool capped, float scale,
                                   std::vector<float>& by_tone) const
{
    const size_t index = layer_of(part);
    const size_t first = d_grid.band_starts[part.band];
    const size_t end = d_grid.band_starts[part.band + 1];
    const std::vector<float>& seen = d_filters->layers[index].sinr;
    const auto noise_gain = [&](size_t k) {
        float sum = 1e-30F;
        for (size_t r = 0; r < d_filters->weights.inputs(); ++r)
            sum += squared(d_filters->weights.get(index, r, k));
        return sum;
    };
    float missed = 0;
    if (part.cancels() && part.level != 0 && !capped) {
        float log_sinr = 0;
        float log_gain = 0;
        float count = 0;
        for (size_t k = first; k < end; k += d_grid.comb, ++count) {
            log_sinr += std::log(seen[k] + 1e-6F);
            log_gain += std::log(noise_gain(k));
        }
        missed = std::fmax(0.8F / part.level_sinr() - std::exp(-log_sinr / count), 0.0F) *
                 std::exp(-log_gain / count);
        scale = missed > 0 ? 1 : scale;
    }
    const float most = capped ? 1.5F * part.level_sinr() : 1e30F;
    const float alpha = part.alpha();
    for (size_t k = first; k < end; ++k) {
        const float error = 1 / std::clamp(scale * seen[k], 1e-6F, most) +
                            (missed > 0 ? missed * noise_gain(k) : 0);
        by_tone[k] = 1 / ((1 - alpha) * (1 - alpha) + alpha * alpha * error);
    }
}

void payload_demapper::demap(const frame_header& header, const codeword_layout& layout)
{
    symbols.resize(std::max(symbols.size(), layout.cells));
    sinr.resize(symbols.size());
    soft.resize(std::max(soft.size(), layout.bits));
    const float scale = layout.interleaved ? 1 : confidence(layout);
    std::vector<float> by_tone(d_grid.tones());
    for (const subchannel& part : layout.parts) {
        const size_t index = layer_of(part);
        cf* own = symbols.data() + part.offset;
        part.tiles() && part.code == 0 ? unfold(part, cleaned(index, index))
                                       : part.gather(cleaned(index, index), own);
        if (search_jointly(header, part, scale))
            continue;
        weigh_tones(part, layout.interleaved, scale, by_tone);
        // The SINRs repeat with each symbol, and only the trellis's decoder wants them all.
        const size_t first = d_grid.band_starts[part.band];
        const size_t width = d_grid.band_starts[part.band + 1] - first;
        const size_t piece = part.trellis() ? part.count : std::min(part.count, 16 * width);
        float* weights = sinr.data() + part.offset;
        for (size_t n = 0; n < std::min(width, piece); ++n)
            weights[n] = by_tone[part.tones[n]];
        for (size_t n = width; n < piece; n *= 2)
            std::copy_n(weights, std::min(n, piece - n), weights + n);
        const bool exactly = part.trellis() || (part.alpha() < 1 && part.bits <= 4);
        for (size_t done = 0; done < part.count; done += piece) {
            const size_t count = std::min(piece, part.count - done);
            int8_t* planes = soft.data() + part.planes + done;
            exactly ? part.points.demap_exactly(own + done, weights, count, planes, part.count)
                    : part.points.demap(own + done, weights, count, planes, part.count);
        }
    }
}

} // namespace gr::mumimo::phy
