// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/payload/fixed_rate.h"

#include "coding/crc.h"
#include "kernels/bits.h"

namespace gr::mumimo::phy {

coding::dirty_paper_code& fixed_rate_coder::code_for(const subchannel& part)
{
    constexpr size_t most_kept = 96;
    std::string kind = fixed_rate_codes.at(part.code);
    if (!part.cancels() && (kind == "nested-turbo" || kind == "tcq-ttcm"))
        kind = "ttcm";
    const size_t length = 2 * part.fixed.cells;
    if (d_codes.size() == most_kept)
        d_codes.clear();
    auto& code = d_codes[{kind, part.fixed_rate_bits(), length, part.stream}];
    if (!code)
        code = coding::dirty_paper_code::make(dirty_paper_config(
            part.fixed_rate_bits() / 2.0, static_cast<int>(length), kind, part.stream));
    d_line.resize(length);
    d_sent.resize(length);
    d_bits.assign(2 * length + kernels::overrun, 0);
    return *code;
}

void fixed_rate_coder::encode(const subchannel& part,
                              const std::function<void(uint8_t*, size_t)>& source, cf* cells)
{
    const auto [blocks, count, bytes] = part.fixed;
    d_message.resize(bytes + coding::crc_bytes + kernels::overrun);
    for (size_t b = 0; b < blocks; ++b) {
        coding::dirty_paper_code& code = code_for(part);
        source(d_message.data(), bytes);
        coding::append_crc(d_message.data(), bytes);
        kernels::unpack_bits(d_message.data(), bytes + coding::crc_bytes, d_bits.data());
        auto* axes = reinterpret_cast<float*>(cells + b * count);
        std::transform(axes, axes + 2 * count, d_line.begin(),
                       [](float x) { return -M_SQRT2 * x; });
        code.encode(d_bits.data(), d_line.data(), 1 / part.level_sinr(), d_sent.data());
        std::transform(d_sent.begin(), d_sent.end(), axes,
                       [](double x) { return static_cast<float>(M_SQRT1_2 * x); });
    }
    std::fill(cells + blocks * count, cells + part.count, cf());
}

size_t fixed_rate_coder::decode(const subchannel& part, const cf* cells,
                                const std::function<void(const uint8_t*, size_t)>& sink)
{
    const auto [blocks, count, bytes] = part.fixed;
    size_t failures = 0;
    for (size_t b = 0; b < blocks; ++b) {
        coding::dirty_paper_code& code = code_for(part);
        const auto* axes = reinterpret_cast<const float*>(cells + b * count);
        std::transform(axes, axes + 2 * count, d_line.begin(),
                       [](float x) { return std::isfinite(x) ? M_SQRT2 * x : 0; });
        code.decode(d_line.data(), 1 / part.level_sinr(), d_bits.data());
        d_message.assign(bytes + coding::crc_bytes, 0);
        for (size_t n = 0; n < 8 * d_message.size(); ++n)
            d_message[n / 8] |= d_bits[n] << n % 8;
        if (coding::crc_holds(d_message.data(), bytes))
            sink(d_message.data(), bytes);
        else
            ++failures;
    }
    return failures;
}

} // namespace gr::mumimo::phy
