// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame/grid.h"

#include <array>
#include <memory>
#include <string>

namespace gr::mumimo::phy {

/// What the encoder does about the earlier streams' interference.
enum class cancellation : uint8_t {
    none,
    modulo,  ///< subtracts it, and folds the result into a square
    code,    ///< subtracts it, and lets the dirty-paper code's trellis take the power off
    shaping, ///< nothing, but it uses that trellis all the same
};

/// The dirty-paper codes that a header can name in place of the link's own, which has any rate.
constexpr std::array<const char*, 6> fixed_rate_codes{"",         "nested-turbo",  "tcq-ttcm",
                                                      "tcq-ldpc", "tcq-irregular", "modulo-ldpc"};

/// One stream of one band: a subchannel.
struct allocation {
    static constexpr int levels = 16;

    int user = -1; ///< -1 where it is unused. The common stream's is 0 where it is used
    int bits = 0;  ///< LDPC-coded ones in a cell
    int level = 0; ///< stands for the SINR that the encoder expects; 0 where the header has none
    cancellation how = cancellation::none; ///< alike on all bands of a stream
    size_t codeword = 0;
    uint8_t code = 0; ///< among the fixed_rate_codes, where it is on a trellis

    bool used() const { return user >= 0; }
    bool cancels() const { return how == cancellation::modulo || how == cancellation::code; }
    /// Whether a point is sent as any of its copies, which tile the plane.
    bool tiles() const { return how != cancellation::none; }
    bool trellis() const { return how >= cancellation::code; }

    float level_sinr() const { return std::pow(10.0F, 0.24F * static_cast<float>(level) - 0.34F); }
    /// The bits that go with the level.
    int level_bits() const;
    /// What a code of fixed rate carries in a cell at the level.
    int fixed_rate_bits() const { return level >= 7 ? 4 : level >= 4 ? 2 : 1; }
    /// Costa's scaling.
    float alpha() const { return tiles() && level != 0 ? 1 / (1 + 1 / level_sinr()) : 1; }
};

/// A user's bits at one code rate, in one or more code blocks. codeword_layout gives its cells.
struct codeword {
    static constexpr int rate_steps = 256;
    static constexpr int max_rate = 240;

    int user = 0;     ///< -1 for the common one
    size_t label = 0; ///< tells a user's own apart in its reports
    size_t seed = 0;  ///< tells a frame's apart in their whitening
    int rate = 0;     ///< of the LDPC code, in 1 / rate_steps
    int syndrome_rate = 0;
};

/// How a user with several antennas combines the common stream (Flores, chapter 3).
/// In a single-carrier frame it tells how to combine a block's samples, and min_max selects them.
enum class common_combiner : uint8_t { mmse, mrc, min_max };

/// The receive filter of a stream that cancels. The transmitter computed its feedback through it.
enum class agreed_filter : uint8_t {
    nulling, ///< matched, less what lies along the user's later streams
    matched,
    mmse, ///< against all later streams
};

/// What a frame tells its receivers of its plan.
struct frame_header {
    frame_header() = default;
    /// Of a frame that has only sounding.
    explicit frame_header(const frame_grid& grid);

    allocation& at(size_t band, size_t stream) { return allocations[band * columns() + stream]; }
    const allocation& at(size_t band, size_t stream) const
    {
        return allocations[band * columns() + stream];
    }
    size_t columns() const { return boosts_db.size(); }
    size_t common() const { return columns() - 1; }
    bool sends(size_t stream) const;
    /// 0 where each constellation is that of its level.
    int fixed_bits() const;
    /// Gives every stream on a trellis this one of the fixed_rate_codes.
    void set_code(uint8_t code);
    uint8_t code() const;
    /// The streams before those of the groups.
    size_t privates() const;
    /// The common stream that a user is to decode, or the last if it has none.
    size_t common_of(size_t user) const;
    bool shares_common(size_t user) const
    {
        const size_t stream = common_of(user);
        return ((common_users[common() - stream] >> user) & 1U) != 0 && sends(stream);
    }
    /// For a user who shares_common().
    size_t common_codeword(size_t user) const;
    float boost(size_t stream) const
    {
        return std::pow(10.0F, static_cast<float>(boosts_db[stream]) / 20);
    }

    /// Lists the codewords that the allocations make, with no rates yet.
    void find_codewords(const frame_grid& grid);

    uint32_t frame = 0;
    std::vector<allocation> allocations; ///< [band][stream] in encoding order, the common one last
    std::vector<codeword> codewords;     ///< likewise
    /// [stream]: what its dedicated pilots are raised by. A weak stream that cancels strong ones
    /// needs its gain known far better than its own power would show it.
    std::vector<int8_t> boosts_db;
    /// [group]: bit k is set where user k decodes its common stream. The first group has the last
    /// stream, the next the one before, and so on.
    std::array<uint16_t, link_config::max_groups> common_users{};
    common_combiner combiner = common_combiner::mmse;
    agreed_filter filter = agreed_filter::nulling;
    size_t format = 0;  ///< its own, among the grid's. The receiver tries each
    bool smooth = true; ///< whether beams change smoothly in a band, or else only between rows
    bool harq = false;  ///< whether more parity can be had for its private blocks
    bool real = false;  ///< whether each cell's I and Q leave apart, as two real symbols
};

/// Nothing if a receiver can follow the header, or else what is wrong with it.
std::optional<std::string> fault_of(const frame_header& header, const frame_grid& grid);

class precoding;
class space_time_matrix;

/// All that the transmitter does in one frame, but for the bytes.
struct frame_plan {
    uint16_t fingerprint = 0; ///< of the configuration that it was made for
    frame_header header;
    std::shared_ptr<const precoding> weights;
    std::shared_ptr<const space_time_matrix> space_time; ///< in their place, for a single carrier
};

} // namespace gr::mumimo::phy
