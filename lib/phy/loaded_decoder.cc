// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/loaded_decoder.h"

#include "coding/crc.h"
#include "kernels/pam.h"
#include "phy/sequences.h"

#include <limits>

namespace gr::mumimo::phy {

loaded_decoder::loaded_decoder(frame_layout layout, size_t user)
    : d_layout(std::move(layout)), d_user(user)
{
}

void loaded_decoder::gather(const user_format::part& each, bool shaped, const layer& target,
                            const cf* seen)
{
    const size_t tones = d_layout.tones();
    const float alpha = each.repeats ? each.level.alpha() : 1;
    const float scale = each.levels() / each.unit(shaped);
    const cf* dithers = dither(each.stream);
    std::vector<cf> gains(each.tones);
    std::vector<float> sharpness(each.tones);
    for (size_t k = 0, tone = each.first_tone; k < each.tones; ++k, ++tone) {
        gains[k] = alpha * scale * (each.axis == 0 ? cf(1) : cf(0, -1)) *
                   trained_gain(d_layout, seen + tone, dithers + tone, each.first_symbol);
        // The pilots do not show what the encoder failed to cancel, but the level allows for it.
        const float sinr = std::clamp(target.sinr[tone], 1e-6F, 1.5F * each.level.sinr);
        sharpness[k] = 1 / (scale * scale * ((1 - alpha) * (1 - alpha) + alpha * alpha / sinr));
    }
    const float period = each.levels() * (shaped ? coding::trellis_quantiser::period : 1);
    const float spread = each.repeats ? period / coding::modulo_period : 0;
    const float centre = each.repeats ? 0 : (each.levels() - 1) / 2;
    each.for_each(tones, [&](size_t n, size_t at, size_t k) {
        d_samples[n] = (gains[k] * seen[at / 2]).real() + centre -
                       spread * reinterpret_cast<const float*>(dithers)[at];
        d_sharpness[n] = sharpness[k];
    });
}

void loaded_decoder::keep_shown(const user_format& format)
{
    const user_format::part& first = format.parts.front();
    const auto second = std::find_if(format.parts.begin(), format.parts.end(),
                                     [](const auto& each) { return each.axis == 1; });
    const auto shown = [&](float value) {
        const float centred = (value + 0.5F) / first.levels() - 0.5F;
        return first.repeats ? coding::modulo_period * (centred - std::rint(centred))
                             : first.unit(false) * centred;
    };
    d_shown.resize(first.count);
    for (size_t n = 0; n < first.count; ++n)
        d_shown[n] = {shown(d_samples[n]), shown(d_samples[second->offset + n])};
}

/// Also takes the decoded points out of the samples. Returns the failures.
size_t loaded_decoder::decode_ldpc(const user_format& format, uint32_t frame,
                                   const payload_decoder::message_sink& sink)
{
    size_t failures = 0;
    d_pam.configure(format.runs, format.ldpc_blocks());
    d_pam.demap(d_samples.data(), d_sharpness.data());
    for (size_t b = 0; format.ldpc && b < format.ldpc->blocks; ++b) {
        const coding::block_format& block = format.ldpc->block;
        const uint32_t seed = block_seed(frame, d_user, b);
        if (const uint8_t* message = d_codec.decode(block, d_pam.soft_block(b), 0, seed)) {
            sink(message, block.bytes);
            d_pam.set_block(b, d_codec.encode(block, message, seed));
        } else {
            ++failures;
            d_pam.guess_block(b);
        }
    }
    d_pam.map(d_points.data());
    for (const user_format::part& each : format.parts) {
        const float levels = each.levels();
        for (size_t n = each.offset; n < each.offset + each.count; ++n) {
            d_samples[n] = (d_samples[n] - d_points[n]) / levels;
            d_sharpness[n] *= levels * levels;
        }
    }
    return failures;
}

size_t loaded_decoder::decode_syndrome(const user_format& format, int iterations,
                                       const payload_decoder::message_sink& sink)
{
    d_bits.resize(format.syndrome_bits());
    d_syndrome.configure(format.pieces, d_bits.size());
    d_syndrome.decode(d_samples.data(), d_sharpness.data(), iterations, d_bits.data());
    d_message.assign(d_bits.size() / 8, 0);
    for (size_t n = 0; n < d_bits.size(); ++n)
        d_message[n / 8] |= d_bits[n] << n % 8;
    size_t failures = 0;
    for (size_t b = 0; b < format.syndrome_blocks; ++b) {
        const uint8_t* message = &d_message[b * (format.syndrome_bytes + coding::crc_bytes)];
        if (coding::crc_holds(message, format.syndrome_bytes))
            sink(message, format.syndrome_bytes);
        else
            ++failures;
    }
    return failures;
}

float loaded_decoder::measure(const user_format& format, bool shaped)
{
    if (shaped) { // with the message known, the nearest word of its coset is the one sent
        d_syndrome.encode(d_bits.data(), d_samples.data());
        for (size_t p = 0, first = 0; p < format.pieces.size(); first += format.pieces[p++])
            d_quantiser.subtract_from_nearest(&d_samples[first], format.pieces[p]);
    }
    double total = 0;
    size_t measured = 0;
    for (const user_format::part& each : format.parts) {
        float* errors = &d_samples[each.offset];
        if (each.repeats && !shaped)
            kernels::folded_offsets(errors, each.count, 0, 1, errors);
        std::vector<float> squares(each.tones);
        each.for_each(d_layout.tones(), [&](size_t n, size_t, size_t k) {
            squares[k] += d_samples[n] * d_samples[n];
        });
        const double alpha = each.repeats ? each.level.alpha() : 1;
        const double symbols = static_cast<double>(d_layout.payload_symbols - each.first_symbol);
        for (const float sum : squares) {
            // Costa's scaling adds (1 - alpha)^2 of the signal to alpha^2 of the noise.
            const double error = 2 * std::pow(each.unit(shaped), 2) * sum / (symbols - 1);
            const double noise = std::max(error - std::pow(1 - alpha, 2), 0.1 * error + 1e-12);
            total += 10 * std::log10(alpha * alpha / noise);
        }
        measured += each.tones;
    }
    return static_cast<float>(total / static_cast<double>(measured));
}

std::vector<layer_result> loaded_decoder::decode(const frame_header& header, const combining& plan,
                                                 const cf* const* ports,
                                                 const payload_decoder::message_sink& sink)
{
    const user_format format(d_layout, header.loading, d_user);
    if (format.samples == 0)
        return {};
    const bool shaped = header.loading.shaped;
    for (std::vector<float>* each : {&d_samples, &d_sharpness, &d_points})
        each->resize(format.samples);
    for (const user_format::part& each : format.parts)
        gather(each, shaped, plan.layers[each.port], ports[each.port]);
    keep_shown(format);
    layer_result result{0, format.ldpc_blocks() + format.syndrome_blocks,
                        decode_ldpc(format, header.frame, sink), 0};
    if (shaped) // a wrong fraction leaves little hope, and iterations are dear
        result.failures += decode_syndrome(format, result.failures == 0 ? 25 : 4, sink);
    result.sinr_db =
        result.failures == 0 ? measure(format, shaped) : std::numeric_limits<float>::quiet_NaN();
    return {result};
}

} // namespace gr::mumimo::phy
