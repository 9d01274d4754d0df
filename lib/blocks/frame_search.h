// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_tags.h"
#include "phy/ofdm/demodulator.h"
#include "phy/single_carrier/demodulator.h"
#include "phy/sync/frame_finder.h"

#include <atomic>

namespace gr::mumimo::blocks {

/// Feeds a frame finder from a block's inputs, counts its frames and logs what it dislikes.
class frame_search
{
public:
    enum class result { nothing, frame, missed };

    frame_search(const phy::frame_grid& grid, size_t antennas, logger_ptr log)
        : finder(grid, antennas, waveform_of(grid, antennas)), d_taps(grid.taps),
          d_version(grid.version), d_log(std::move(log))
    {
    }

    /// Takes samples from `taken` on, up to `count` or until a frame is in `out` or was missed.
    result next(const cf* const* in, size_t& taken, size_t count, cf* const* out)
    {
        for (;;) {
            const size_t part = std::min(finder.wanted(), count - taken);
            finder.push(in, taken, part);
            taken += part;
            if (finder.wanted() != 0)
                return result::nothing;
            if (const result made = judge(finder.step(out)); made != result::nothing)
                return made;
        }
    }

    phy::frame_finder finder;
    std::atomic<uint64_t> found = 0;
    std::atomic<uint64_t> missed = 0;

private:
    using event = phy::frame_finder::event;

    static std::unique_ptr<phy::demodulator> waveform_of(const phy::frame_grid& grid,
                                                         size_t antennas)
    {
        if (grid.is_ofdm)
            return std::make_unique<phy::ofdm_demodulator>(grid, antennas);
        return std::make_unique<phy::single_carrier_demodulator>(grid, antennas);
    }

    result judge(event what)
    {
        if (what == event::frame) {
            ++found;
            if (const float share = finder.sync().overhang; share > 0)
                d_overhangs.add(
                    d_log,
                    fmt::format(
                        "the channel is longer than the guard: {:.2g}% of its power lies outside "
                        "the {} taps, and disturbs other blocks and users. Raise taps",
                        100 * share, d_taps));
            return result::frame;
        }
        if (what == event::foreign)
            d_foreign.add(d_log, "heard a preamble, but not our sounding after it: check that "
                                 "fft_size, prefix and sample_rate match the transmitter's");
        if (what == event::other_version)
            d_foreign.add(d_log, fmt::format("heard the preamble of another frame version, or a "
                                             "carrier far from ours: this end uses version {}",
                                             d_version));
        if (what == event::cut_short)
            d_cut_short.add(d_log, "a frame was cut short by the next: samples were lost, or "
                                   "the transmitter's link configuration differs");
        if (what != event::missed && what != event::cut_short)
            return result::nothing;
        ++missed;
        return result::missed;
    }

    size_t d_taps;
    int d_version;
    logger_ptr d_log;
    fault_counter d_foreign;
    fault_counter d_cut_short;
    fault_counter d_overhangs;
};

} // namespace gr::mumimo::blocks
