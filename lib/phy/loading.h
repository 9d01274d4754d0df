// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/loaded_pam.h"
#include "coding/stream_format.h"
#include "phy/frame_layout.h"

// Frames with subbands. A subchannel is one stream of one subband. Each has its own owner and
// modulation, and a user's codewords run across all of its own.
namespace gr::mumimo::phy {

/// What a subchannel's level stands for.
struct loading_level {
    static constexpr int count = 16; ///< level 0 is for an unused subchannel

    loading_level(int level, bool shaped);

    float sinr;
    int bits; ///< LDPC-coded ones in each of I and Q
    float alpha() const { return sinr / (1 + sinr); }
};

/// The part of a header that tells users what is theirs.
struct frame_loading {
    static constexpr int syndrome_steps = 128;

    struct subchannel {
        int user = 0;
        int level = 0;
    };
    struct code_rates {
        int ldpc = 0;     ///< in 1 / mcs::rate_steps
        int syndrome = 0; ///< in 1 / syndrome_steps
    };

    bool shaped = false;           ///< by the dirty-paper code, in place of the modulo
    bool matched = false;          ///< whether receive filters are matched ones, and not MMSE
    uint16_t cancelling = 0;       ///< bit j is set where stream j cancels the earlier ones
    std::vector<subchannel> map;   ///< [subband][stream]
    std::vector<code_rates> rates; ///< [user]

    /// [stream]: what its dedicated pilots are raised by. A weak stream that cancels strong ones
    /// needs its gain known far better than its own power would show it.
    std::vector<int8_t> boosts_db;

    float boost(size_t stream) const
    {
        return std::pow(10.0F, static_cast<float>(boosts_db[stream]) / 20);
    }
    bool cancels(size_t stream) const { return (cancelling >> stream & 1U) != 0; }
};

/// A loading that sends nothing.
frame_loading idle_loading(const frame_layout& layout);

/// Nothing if the loading fits the layout, or else what is wrong with it.
std::optional<std::string> fault_of(const frame_loading& loading, const frame_layout& layout);

/// Where one user's real samples lie in the payload, and the blocks that they carry.
struct user_format {
    user_format(const frame_layout& layout, const frame_loading& loading, size_t user);

    /// The I or the Q of a subchannel.
    struct part {
        size_t stream;
        size_t port; ///< the combiner's output: on each tone, the user's streams in order
        size_t first_tone;
        size_t tones;
        size_t first_symbol; ///< those before it are for training
        size_t axis;         ///< 0 for I
        loading_level level;
        bool repeats;
        size_t offset; ///< among the user's samples
        size_t count;

        /// Calls visit(sample among the user's, float among the payload's, tone in the subband).
        template <class Visit>
        void for_each(size_t all_tones, Visit visit) const
        {
            size_t row = 2 * (first_symbol * all_tones + first_tone) + axis;
            for (size_t n = offset; n < offset + count; row += 2 * all_tones)
                for (size_t k = 0; k < tones; ++k)
                    visit(n++, row + 2 * k, k);
        }

        float levels() const { return static_cast<float>(1 << level.bits); }
        /// Samples are held as (point + 2^bits * whole part) / 2^bits. This is 1 of those in the
        /// units of a stream.
        float unit(bool shaped) const;
    };

    std::vector<part> parts;
    std::vector<coding::loaded_pam::run> runs; ///< one for each part
    std::vector<size_t> pieces; ///< the samples of each stream's I and Q, which are quantised apart
    size_t samples = 0;
    std::optional<coding::stream_format> ldpc;
    size_t syndrome_blocks = 0;
    size_t syndrome_bytes = 0; ///< in each, without its CRC

    size_t ldpc_blocks() const { return ldpc ? ldpc->blocks : 0; }
    size_t syndrome_bits() const;
};

} // namespace gr::mumimo::phy
