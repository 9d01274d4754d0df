// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/loading.h"

#include "coding/crc.h"
#include "coding/shaping.h"
#include "phy/frame_header.h"

#include <array>

namespace gr::mumimo::phy {

loading_level::loading_level(int level, bool shaped)
    : sinr(std::pow(10.0F, 0.24F * static_cast<float>(level) - 0.34F))
{
    // Each leaves the code a rate of 0.5 to 0.85. Shaping takes one bit out of its hands.
    constexpr std::array<int, count> modulo{0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5, 5};
    constexpr std::array<int, count> coded{0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 5};
    bits = (shaped ? coded : modulo).at(level);
}

frame_loading idle_loading(const frame_layout& layout)
{
    frame_loading made;
    made.map.resize(layout.subbands() * layout.streams);
    made.rates.resize(layout.loaded() ? layout.users : 0);
    made.boosts_db.resize(layout.loaded() ? layout.streams : 0);
    return made;
}

std::optional<std::string> fault_of(const frame_loading& loading, const frame_layout& layout)
{
    if (loading.map.size() != layout.subbands() * layout.streams ||
        loading.rates.size() != (layout.loaded() ? layout.users : 0) ||
        loading.boosts_db.size() != (layout.loaded() ? layout.streams : 0))
        return "its subbands or users are of another configuration";
    std::vector<int> left;
    for (size_t n = 0; n < loading.map.size(); ++n) {
        const auto [user, level] = loading.map[n];
        if (n % layout.streams == 0)
            left = layout.rx_antennas;
        if (user < 0 || user >= static_cast<int>(layout.users))
            return "there is no user " + std::to_string(user);
        if (level < 0 || level >= loading_level::count)
            return "a subchannel's level is unknown";
        if (level != 0 && left[user]-- == 0)
            return "a user has more streams on a tone than antennas";
    }
    for (const auto& [ldpc, syndrome] : loading.rates)
        if (ldpc < 0 || ldpc > coding::mcs::max_rate || syndrome < 0 ||
            syndrome >= frame_loading::syndrome_steps)
            return "a user's code rate is out of range";
    return std::nullopt;
}

float user_format::part::unit(bool shaped) const
{
    if (!repeats)
        return levels() * std::sqrt(6 / (levels() * levels() - 1));
    return shaped ? std::sqrt(0.5F / coding::trellis_quantiser::distortion) : coding::modulo_period;
}

user_format::user_format(const frame_layout& layout, const frame_loading& loading, size_t user)
{
    std::vector<size_t> ports(layout.subbands());
    for (size_t stream = 0; stream < layout.streams; ++stream)
        for (size_t axis = 0; axis < 2; ++axis) {
            const size_t first = samples;
            for (size_t band = 0; band < layout.subbands(); ++band) {
                const auto [owner, level] = loading.map[band * layout.streams + stream];
                if (level == 0 || owner != static_cast<int>(user))
                    continue;
                const size_t tones =
                    std::min(layout.subband, layout.tones() - band * layout.subband);
                const size_t training = loading.cancels(stream) ? layout.training_symbols() : 0;
                parts.push_back({stream, ports[band], band * layout.subband, tones, training, axis,
                                 loading_level(level, loading.shaped),
                                 loading.shaped || loading.cancels(stream), samples,
                                 tones * (layout.payload_symbols - training)});
                runs.push_back({parts.back().count, parts.back().level.bits, parts.back().repeats});
                samples += parts.back().count;
                ports[band] += axis;
            }
            if (samples != first)
                pieces.push_back(samples - first);
        }
    const frame_loading::code_rates& rates = loading.rates[user];
    ldpc = coding::segment({1, rates.ldpc}, coding::loaded_pam::capacity(runs), min_block_bytes);
    const size_t bits = samples - coding::syndrome_code::idle_samples * pieces.size();
    const size_t bytes = bits * rates.syndrome / frame_loading::syndrome_steps / 8;
    if (loading.shaped && bytes >= min_block_bytes + coding::crc_bytes) {
        syndrome_blocks = ceil_div<size_t>(bytes, 1056);
        syndrome_bytes = bytes / syndrome_blocks - coding::crc_bytes;
    }
}

size_t user_format::syndrome_bits() const
{
    return 8 * syndrome_blocks * (syndrome_bytes + coding::crc_bytes);
}

} // namespace gr::mumimo::phy
