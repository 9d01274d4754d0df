// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support.h"

#include "phy/ofdm/demodulator.h"
#include "phy/ofdm/modulator.h"
#include "phy/spatial/estimator.h"
#include "phy/sync/frame_finder.h"

namespace gr::mumimo::phy {

/// With these allocations on every band, and one rate for all.
inline frame_header header_of(const frame_grid& grid, const std::vector<allocation>& streams,
                              int rate = 128)
{
    frame_header header(grid);
    for (size_t band = 0; band < grid.bands(); ++band)
        std::copy(streams.begin(), streams.end(), &header.at(band, 0));
    header.find_codewords(grid);
    for (codeword& each : header.codewords)
        each.rate = rate;
    return header;
}

/// One tone's values, on all.
inline signal on_all_tones(const frame_grid& grid, const signal& values)
{
    signal all;
    for (size_t k = 0; k < grid.tones(); ++k)
        all.insert(all.end(), values.begin(), values.end());
    return all;
}

/// Each antenna's samples of `count` frames, numbered from 0, with `payload` in each.
inline signals frames_of(const frame_grid& grid, size_t count, signals payload)
{
    ofdm_modulator framer(grid);
    signals samples(grid.tx, signal(count * grid.frame_length));
    frame_header header(grid);
    const preambles leads(grid);
    for (size_t first = 0; header.frame < count; ++header.frame, first += grid.frame_length) {
        leads.write(pointers(samples).data(), first);
        framer.modulate(header, pointers(payload).data(),
                        pointers(samples, first + leads.length()).data());
    }
    return samples;
}

struct heard {
    std::vector<frame_finder::event> events; ///< all but `none`
    std::vector<frame_estimate> frames;      ///< those whose header decoded
    signals last_cells;
};

/// Feeds a receiver in pieces of random sizes up to `most`.
inline heard listen(const frame_grid& grid, signals samples, size_t most = 5000, bool smooth = true)
{
    draws random(static_cast<unsigned>(most));
    frame_finder finder(grid, samples.size(),
                        std::make_unique<ofdm_demodulator>(grid, samples.size()));
    estimator reader(grid, samples.size(), smooth);
    heard result{{}, {}, signals(samples.size(), signal(grid.frame_cells()))};
    const auto cells = pointers(result.last_cells);
    for (size_t done = 0; done < samples[0].size() || finder.wanted() == 0;) {
        const size_t part =
            std::min({finder.wanted(), samples[0].size() - done, 1 + random.below(most)});
        finder.push(pointers(samples).data(), done, part);
        done += part;
        const auto event =
            finder.wanted() == 0 ? finder.step(cells.data()) : frame_finder::event::none;
        if (event != frame_finder::event::none)
            result.events.push_back(event);
        frame_estimate estimate;
        estimate.sync = finder.sync();
        if (event == frame_finder::event::frame &&
            reader.process(cells.data(), estimate) == header_codec::outcome::decoded)
            result.frames.push_back(estimate);
    }
    return result;
}

} // namespace gr::mumimo::phy
